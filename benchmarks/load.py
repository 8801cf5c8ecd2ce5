"""Delay from a block's sending to its viewers, with two viewers a bed, beside a bare relay.

Usage: python -m benchmarks.load [--mqtt] [BEDS...]. Without BEDS, it starts at 64 and searches for
the number at which the target stops holding.
"""

import asyncio
import gc
import sys
import time

import psutil
import uvloop

from benchmarks.ward.rig import delays_ms, running, until

SECONDS = 60
TARGET_MS = 100
STEP, MAX_BEDS = 16, 256


async def measure(beds: int, *, mqtt: bool, bare: bool) -> bool:
    name = f"{beds} beds, {'bare relay' if bare else 'idos'}{' through Mosquitto' * mqtt}"
    async with running(beds, mqtt=mqtt, bare=bare) as rig:
        if not await until(rig.is_level, 30 + 2 * beds):
            print(f"{name}: does not keep up", flush=True)
            return False
        await asyncio.sleep(5)
        parts = {name: psutil.Process(p.pid) for name, p in rig.processes.items()}
        parts["amplifiers and viewers"] = psutil.Process()
        for part in parts.values():
            part.cpu_percent()
        rig.reset()
        began = time.monotonic()
        await asyncio.sleep(SECONDS)
        due = (time.monotonic() - began) - 2
        viewers = rig.viewers
        gaps = sum(
            v.gaps + v.waveform_gaps + v.missing + v.connections + (len(v.delays["reading"]) < due)
            for v in viewers
        )
        worst = [delays_ms(viewers, kind, 99) for kind in ("reading", "waveform")]
        cores = ", ".join(f"{name} {part.cpu_percent():.0f}%" for name, part in parts.items())
        print(
            f"{name}: {gaps} gaps; readings {delays_ms(viewers, 'reading', 50):.1f} ms, p99 "
            f"{worst[0]:.1f}; waveforms {delays_ms(viewers, 'waveform', 50):.1f} ms, p99 "
            f"{worst[1]:.1f}; server {parts['server'].memory_info().rss >> 20} MB; CPU: {cores}",
            flush=True,
        )
        return not gaps and max(worst) < TARGET_MS


async def main(arguments: list[str]) -> int:
    gc.disable()  # a pause of ours would count as the server's
    mqtt = "--mqtt" in arguments
    if counts := [int(each) for each in arguments if each.isdigit()]:
        return int(not all([await measure(beds, mqtt=mqtt, bare=False) for beds in counts]))
    await measure(beds := 64, mqtt=mqtt, bare=True)
    held = holds = await measure(beds, mqtt=mqtt, bare=False)
    while holds == held and STEP < beds < MAX_BEDS:
        beds += STEP if held else -STEP
        holds = await measure(beds, mqtt=mqtt, bare=False)
    return int(not held)


if __name__ == "__main__":
    sys.exit(uvloop.run(main(sys.argv[1:])))
