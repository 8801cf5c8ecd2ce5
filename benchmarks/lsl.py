"""CPU of unwatched LSL beds, beside the previous release and a plain MNE-LSL script.

Usage: python -m benchmarks.lsl
"""

import asyncio
import os
import sys

import psutil
import uvloop

from benchmarks.release import PREVIOUS_RELEASE
from benchmarks.ward.rig import Program, running, until

BEDS, SECONDS = 24, 20


def main_thread_seconds(process: psutil.Process) -> float:
    return sum(t.user_time + t.system_time for t in process.threads() if t.id == process.pid)


async def measure(program: Program) -> float:
    """In percent of a core."""
    async with running(BEDS, links=("lsl",), program=program) as rig:
        if not await until(lambda: all(a.sent for a in rig.amplifiers) and rig.is_level(), 200):
            sys.exit(f"{program} does not start")
        rig.dismiss_viewers()
        await asyncio.sleep(5)
        server = psutil.Process(rig.processes["server"].pid)
        loop_before = main_thread_seconds(server)
        server.cpu_percent()
        await asyncio.sleep(SECONDS)
        total, loop = server.cpu_percent(), main_thread_seconds(server)
        if rig.processes["server"].poll() is not None:
            sys.exit(f"{program} has stopped")
    main = 100 * (loop - loop_before) / SECONDS
    print(
        f"{BEDS} LSL beds, {program}: {total:.1f}% of a core, {main:.1f}% in the main thread",
        flush=True,
    )
    return total


if __name__ == "__main__":
    import pylsl.lib

    os.environ["MNE_LSL_LIB"] = pylsl.lib.lib._name
    programs: tuple[Program, ...] = ("MNE-LSL script", PREVIOUS_RELEASE, "idos")
    script, previous, ours = (uvloop.run(measure(program)) for program in programs)
    print(f"CPU: {ours / script:.2f} of the script's; {PREVIOUS_RELEASE} {previous / script:.2f}")
    sys.exit(ours >= script)
