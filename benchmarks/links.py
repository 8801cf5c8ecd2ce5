"""Delay in a ward of LSL and serial beds with two viewers each, beside the previous release.

Usage: python -m benchmarks.links
"""

import asyncio
import gc
import sys

import uvloop

from benchmarks.load import TARGET_MS, observe
from benchmarks.release import PREVIOUS_RELEASE
from benchmarks.ward.rig import Link, Program, delays_ms, running, until

LINKS: tuple[Link, ...] = ("lsl", "serial")
BEDS_EACH, SECONDS = 24, 30


async def holds(program: Program) -> bool:
    name = f"{BEDS_EACH} LSL and {BEDS_EACH} serial beds, {program}"
    async with running(BEDS_EACH * len(LINKS), links=LINKS, program=program) as rig:
        if not await until(rig.is_level, 200):
            print(f"{name}: does not keep up", flush=True)
            return False
        await asyncio.sleep(5)
        load = await observe(rig, name, SECONDS)
        worst = {}
        for link in LINKS:
            viewers = [each for each in rig.viewers if each.amplifier.source.startswith(link)]
            worst[link] = max(delays_ms(viewers, kind, 99) for kind in ("reading", "waveform"))
        print("  p99: " + ", ".join(f"{link} {ms:.1f} ms" for link, ms in worst.items()))
        return not load.gaps and max(worst.values()) < TARGET_MS


if __name__ == "__main__":
    gc.disable()  # a pause of ours would count as the server's
    uvloop.run(holds(PREVIOUS_RELEASE))
    sys.exit(not uvloop.run(holds("idos")))
