"""From `kill -9` until all 64 beds are live again, beside the first release.

Usage: python -m benchmarks.restart [aged]. With `aged`, only this release is measured, and only on
recordings that are a day old.
"""

import asyncio
import json
import sqlite3
import sys
import time
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import uvloop

from benchmarks.release import FIRST_RELEASE
from benchmarks.ward.rig import Program, Rig, running, until
from idos.hardware.simulator.patient import RATE

BEDS, TARGET_SECONDS = 64, 10
DAY = 86400


def add_a_day(path: Path) -> None:
    """Put a day of readings before what was recorded, since a restart has to count those."""
    with closing(sqlite3.connect(path)) as db, db:
        for table in ("reading", "epoch"):
            db.execute(f"UPDATE {table} SET seq = seq + {DAY}")
        for table in ("eeg", "ecg"):
            db.execute(f"UPDATE {table} SET start = start + {DAY * RATE}, t = t + {DAY}")
        (message,) = db.execute(f"SELECT json FROM reading WHERE seq = {DAY + 300}").fetchone()
        states = ("wake", "sleep", "deep", "unknown")
        rows = ((t, states[t // 200 % 4], message) for t in range(1, DAY + 1))
        db.executemany("INSERT INTO reading VALUES (?, ?, ?)", rows)
        about = json.loads(db.execute("SELECT json FROM meta WHERE key = 'about'").fetchone()[0])
        about["start"] = (datetime.fromisoformat(about["start"]) - timedelta(days=1)).isoformat()
        db.execute("UPDATE meta SET json = ? WHERE key = 'about'", [json.dumps(about)])


async def restart(rig: Rig, name: str) -> float:
    rig.kill("server")
    killed = time.monotonic()
    rig.start("server")
    await until(lambda: not any(viewer.bed for viewer in rig.viewers), 5)
    await until(lambda: all(viewer.bed for viewer in rig.viewers), 200)
    shown = time.monotonic() - killed
    await until(lambda: all(viewer.has_traces for viewer in rig.viewers), 200)
    traced = time.monotonic() - killed
    await until(rig.is_live, 200)
    live = time.monotonic() - killed
    print(
        f"{name}: status and alarms after {shown:.1f} s, traces after {traced:.1f} s, "
        f"all live after {live:.1f} s",
        flush=True,
    )
    return live


async def measure(program: Program, *, aged: bool = False) -> float:
    async with running(BEDS, program=program, history_s=450) as rig:
        await until(rig.is_level, 200)
        if aged:
            rig.kill("server")
            for path in rig.data.glob("server/recordings/*.sqlite"):
                await asyncio.to_thread(add_a_day, path)
            for viewer in rig.viewers:
                viewer.seq = 0
            rig.start("server")
            await until(rig.is_live, 200)
        await asyncio.sleep(5)
        return await restart(rig, f"{program}{', recordings of a day' * aged}")


if __name__ == "__main__":
    times = []
    if "aged" not in sys.argv:
        uvloop.run(measure(FIRST_RELEASE))
        times.append(uvloop.run(measure("idos")))
    times.append(uvloop.run(measure("idos", aged=True)))
    sys.exit(max(times) > TARGET_SECONDS)
