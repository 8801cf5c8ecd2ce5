"""From `kill -9` until all 64 beds are live again: at once, and after 20 h down.

Usage: python -m benchmarks.restart [alone]. With `alone`, the previous release is not measured.
"""

import asyncio
import math
import sys
import time

import uvloop

from benchmarks.release import PREVIOUS_RELEASE
from benchmarks.ward.preloading import settable_clock
from benchmarks.ward.rig import Program, Rig, running, until

BEDS, TARGET_SECONDS, PATIENCE_SECONDS = 64, 10, 60
OUTAGE_HOURS, MAX_OUTAGE_RATIO = 20, 1.5


async def restart(rig: Rig, name: str) -> float:
    """The server must have been killed. Returns the seconds until all beds are live."""
    killed, viewers = time.monotonic(), rig.viewers
    rig.start("server")
    await until(lambda: not any(viewer.bed for viewer in viewers), 5)
    rig.reset()
    stages = {
        "status and alarms": lambda: all(viewer.bed for viewer in viewers),
        "traces": lambda: all(viewer.has_traces for viewer in viewers),
        "all live": lambda: rig.is_live() and all(viewer.measured for viewer in viewers),
    }
    told, seconds = [], math.inf
    for stage, reached in stages.items():
        in_time = await until(reached, killed + PATIENCE_SECONDS - time.monotonic())
        seconds = time.monotonic() - killed if in_time else math.inf
        when = f"after {seconds:.1f}" if in_time else f"not within {PATIENCE_SECONDS}"
        told.append(f"{stage} {when} s")
    print(f"{name}: {', '.join(told)}", flush=True)
    return seconds


async def measure(program: Program) -> tuple[float, float]:
    """The seconds after no outage, and after a long one."""
    with settable_clock() as (environment, move):
        async with running(BEDS, program=program, history_s=450, environment=environment) as rig:
            if not await until(rig.is_level, 200):
                sys.exit(f"{program} does not start")
            times = []
            for hours in (0, OUTAGE_HOURS):
                await asyncio.sleep(5)
                rig.kill("server")
                move(hours / 24)
                times.append(await restart(rig, f"{program}, {hours} h down"))
            if min(viewer.seq for viewer in rig.viewers) < OUTAGE_HOURS * 3600:
                print(f"{program}: not every bed has resumed its recording after the gap")
                return times[0], math.inf
            return times[0], times[1]


if __name__ == "__main__":
    if "alone" not in sys.argv:
        uvloop.run(measure(PREVIOUS_RELEASE))
    at_once, after_outage = uvloop.run(measure("idos"))
    print(f"After {OUTAGE_HOURS} h down: {after_outage / at_once:.2f} times as long")
    sys.exit(at_once > TARGET_SECONDS or after_outage > MAX_OUTAGE_RATIO * at_once)
