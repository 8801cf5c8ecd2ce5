"""Delay and CPU of a ward with two viewers a bed, beside the previous release and a bare relay.

Usage: python -m benchmarks.load [--mqtt] [--busy | --cpu | BEDS...]. With BEDS, only this release
is measured, at those sizes. With --cpu, the two releases take one turn each, and nothing else is
measured. With --busy, each program has a busy neighbour.
"""

import asyncio
import gc
import sys
import time
from contextlib import nullcontext
from typing import NamedTuple

import psutil
import uvloop

from benchmarks.release import PREVIOUS_RELEASE
from benchmarks.ward.neighbour import busy_neighbour
from benchmarks.ward.rig import Program, Rig, delays_ms, running, until

SECONDS, TURNS = 40, 3
TARGET_MS, MAX_CPU_RATIO = 100, 1.25
BEDS_A_SERVER = 112
USUAL_BEDS, MOST_BEDS, MOST_BEDS_BY_MQTT = 64, 160, 96


class Load(NamedTuple):
    gaps: int
    p99_ms: float
    cpu: dict[str, float]
    """By process, in percent of a core."""

    @property
    def holds(self) -> bool:
        return not self.gaps and self.p99_ms < TARGET_MS


async def observe(rig: Rig, name: str, seconds: float = SECONDS) -> Load:
    parts = {name: psutil.Process(p.pid) for name, p in rig.processes.items()}
    parts["amplifiers and viewers"] = psutil.Process()
    for part in parts.values():
        part.cpu_percent()
    rig.reset()
    began = time.monotonic()
    await asyncio.sleep(seconds)
    cpu = {name: part.cpu_percent() for name, part in parts.items()}
    due, viewers = (time.monotonic() - began) - 2, rig.viewers
    gaps = sum(
        v.gaps + v.waveform_gaps + v.missing + v.connections + (len(v.delays["reading"]) < due)
        for v in viewers
    )
    worst = [delays_ms(viewers, kind, 99) for kind in ("reading", "waveform")]
    print(
        f"{name}: {gaps} gaps; readings {delays_ms(viewers, 'reading', 50):.1f} ms, p99 "
        f"{worst[0]:.1f}; waveforms {delays_ms(viewers, 'waveform', 50):.1f} ms, p99 "
        f"{worst[1]:.1f}; server {parts['server'].memory_info().rss >> 20} MB; CPU: "
        + ", ".join(f"{name} {percent:.1f}%" for name, percent in cpu.items()),
        flush=True,
    )
    return Load(gaps, max(worst), cpu)


async def measure(beds: int, program: Program, *, mqtt: bool, nice: int | None = None) -> Load:
    """With `nice`, beside a busy neighbour whose priority is that much lower."""
    name = f"{beds} beds, {program}{' through Mosquitto' * mqtt}"
    name += "" if nice is None else f", busy neighbour at nice {nice}"
    two_servers = beds > BEDS_A_SERVER and not mqtt
    name += ", two servers" * two_servers
    async with running(beds, mqtt=mqtt, program=program, two_servers=two_servers) as rig:
        if not await until(rig.is_level, 90 + 2 * beds):
            print(f"{name}: does not keep up", flush=True)
            return Load(beds, float("inf"), dict.fromkeys(rig.processes, 100.0))
        await asyncio.sleep(5)
        with nullcontext() if nice is None else busy_neighbour(rig.data, nice):
            return await observe(rig, name)


async def holds_beside_previous(turns: int, *, mqtt: bool) -> bool:
    """The releases take turns, since the machine's speed drifts."""
    pairs = [
        [await measure(USUAL_BEDS, program, mqtt=mqtt) for program in (PREVIOUS_RELEASE, "idos")]
        for _ in range(turns)
    ]
    ours = ("server", "daemon") if mqtt else ("server",)
    before, now = (
        sum(load.cpu[part] for load in loads for part in ours) for loads in zip(*pairs, strict=True)
    )
    print(f"CPU: {now / before:.2f} of {PREVIOUS_RELEASE}'s", flush=True)
    return all(load.holds for _, load in pairs) and (mqtt or now <= MAX_CPU_RATIO * before)


async def main(arguments: list[str]) -> int:
    gc.disable()  # a pause of ours would count as the server's
    mqtt = "--mqtt" in arguments
    if counts := [int(each) for each in arguments if each.isdigit()]:
        return int(not all([(await measure(n, "idos", mqtt=mqtt)).holds for n in counts]))
    if "--busy" in arguments:
        for program in ("bare relay", PREVIOUS_RELEASE):
            await measure(USUAL_BEDS, program, mqtt=mqtt, nice=0)
        return int(
            any([(await measure(USUAL_BEDS, "idos", mqtt=mqtt, nice=n)).gaps for n in (0, 10)])
        )
    if "--cpu" in arguments:
        return int(not await holds_beside_previous(1, mqtt=mqtt))
    await measure(USUAL_BEDS, "bare relay", mqtt=mqtt)
    holds = await holds_beside_previous(1 if mqtt else TURNS, mqtt=mqtt)
    most = await measure(MOST_BEDS_BY_MQTT if mqtt else MOST_BEDS, "idos", mqtt=mqtt)
    return int(not (holds and most.holds))


if __name__ == "__main__":
    sys.exit(uvloop.run(main(sys.argv[1:])))
