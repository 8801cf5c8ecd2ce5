"""The time of `idos export` on seven days, beside the last release."""

import re
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.release import PREVIOUS_RELEASE, release
from benchmarks.ward.rig import IDOS
from idos.hardware.simulator.patient import RATE
from idos.monitor.storage.recording_file import SAMPLE_TYPE, SampleReader, StoredRecording
from idos.monitor.storage.rows.database import Row
from idos.monitor.storage.rows.row_format import SCHEMA, SCHEMAS, insert
from tests.monitor.wards import record

SECONDS, RECORDED_SECONDS, TARGET = 7 * 86400, 3 * 3600, 4


def cpu_and_wall_seconds(*command: object) -> tuple[float, float]:
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return sum(after[:2]) - sum(before[:2]), time.perf_counter() - started


def repeated(recording: StoredRecording, table: str, shift: int) -> Iterator[Row]:
    """The recording's rows, so much later, and one for each second, as a live bed stores them."""
    if table == "reading":
        for seq, state, text in recording.db.rows(table):
            yield seq + shift, state, re.sub(rf'("seq"|"t"):{seq}\b', rf"\1:{seq + shift}", text)
        return
    samples = SampleReader(recording, table).until(RECORDED_SECONDS).astype(SAMPLE_TYPE)
    for t, second in enumerate(np.hsplit(samples, RECORDED_SECONDS), shift):
        yield t * RATE, t + 1.0, len(second), second.tobytes()


def write_week(folder: Path) -> Path:
    recording = record(folder, f"sim:?duration={RECORDED_SECONDS}")
    shutil.copytree(folder / "recordings", folder / "week/recordings")
    path = folder / "week/recordings" / recording.db.path.name
    with closing(sqlite3.connect(path)) as db, db:
        for table in ("reading", "eeg", "ecg"):
            db.execute(f"DELETE FROM {table}")
            for shift in range(0, SECONDS, RECORDED_SECONDS):
                insert(db, SCHEMA.version, table, repeated(recording, table, shift))
    return path


def write_as_format_2(source: Path, path: Path) -> None:
    """The last release finds packed columns by their declared types."""
    path.parent.mkdir(parents=True)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("ATTACH ? AS week", [str(source)])
        db.execute("PRAGMA user_version=2")
        for table, columns in SCHEMAS[2].tables.items():
            typed = columns.replace("json BLOB", "json IDOS_MESSAGE BLOB")
            typed = typed.replace("samples BLOB", "samples IDOS_SAMPLES BLOB")
            names = ", ".join(column.split()[0] for column in columns.split(", "))
            db.execute(f"CREATE TABLE {table} ({typed})")
            db.execute(f"INSERT INTO {table} SELECT {names} FROM week.{table}")


def compare(folder: Path) -> bool:
    """`folder` has the same week in today's format and in the last release's."""
    runs = (release(PREVIOUS_RELEASE), "old"), ([IDOS], "week"), ([IDOS], "old")
    ratios = []
    for suffix in ("csv", "edf"):
        out = "--out", folder / f"export.{suffix}"
        commands = [(*idos, "export", 1, "--data-dir", folder / name, *out) for idos, name in runs]
        # They take turns, so that a busy spell hits all. The first round may compile.
        rounds = [[cpu_and_wall_seconds(*command) for command in commands] for _ in range(2)]
        cpu, wall = np.min(rounds, axis=0).T
        for clock, (then, now, of_old) in (("of CPU", cpu), ("on the clock", wall)):
            print(
                f"Seven days as {suffix.upper()}: {now:.1f} s {clock}, {PREVIOUS_RELEASE} "
                f"{then:.1f} s. {then / now:.1f} times faster; from format 2, {then / of_old:.1f}",
                flush=True,
            )
        ratios.append(wall[0] / wall[1])
    return min(ratios) >= TARGET


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        week = write_week(folder := Path(scratch))
        write_as_format_2(week, folder / "old/recordings" / week.name)
        return int(not compare(folder))


if __name__ == "__main__":
    sys.exit(main())
