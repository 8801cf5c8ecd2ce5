"""Disk for a bed and day, saved second by second as a live bed is, beside format 1."""

import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import recordings
from idos.hardware.channels.derivation import Overrides
from idos.hardware.core.source import Samples, SourceInfo, split
from idos.hardware.opening import open_file, open_source
from idos.monitor.storage.recording_file import SCHEMA, SampleReader, StoredRecording
from tests.monitor.wards import EVENING, DrivenBed
from tests.signals import joined, simulate

TARGET_MB, DAY = 150, 86400
STEP_MICROVOLTS = 6400 / 65536
"""That of a 16-bit amplifier with a range of ±3.2 mV."""


def cases() -> Iterator[tuple[str, SourceInfo, Samples, Samples]]:
    info, signal = open_source("sim:").info, simulate(1800, "W:8,N2:12,N3:10")
    stepped = (np.rint(each / STEP_MICROVOLTS) * STEP_MICROVOLTS for each in signal)
    yield "the simulator in steps of 0.1 µV", info, *stepped
    yield "the simulator, whose values have no steps", info, *signal
    for name in ("eeg-ecg/psg-100.edf", "icu/vecams-04.edf", "eeg/night-ucddb018.edf"):
        file = open_file(recordings.folder() / name, Overrides())
        yield name, file.info, *joined(file.pieces())


def size_as_format_1(stored: StoredRecording, path: Path) -> int:
    with closing(sqlite3.connect(path)) as db, db:
        SCHEMA.create(db)
        for table in ("reading", "epoch", "eeg", "ecg"):
            for row in stored.db.query(f"SELECT * FROM {table}"):
                db.execute(f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})", row)
    return path.stat().st_size


def megabytes_a_day(name: str, info: SourceInfo, eeg: Samples, ecg: Samples) -> float:
    whole = int(info.seconds(eeg, ecg))
    eeg, ecg = (
        s[..., : round(whole * (r or 0))] for s, r in zip((eeg, ecg), info.rates, strict=True)
    )
    with tempfile.TemporaryDirectory() as scratch:
        bed = DrivenBed(Path(scratch), replace(info, start=EVENING))
        empty = size_as_format_1(bed.stored(), Path(scratch, "empty"))
        for piece in split(eeg, ecg, whole)[:3600]:
            bed.feed(*piece)
        stored = bed.close()
        seconds = stored.seconds()
        kept = SampleReader(stored, "eeg").until(seconds)
        np.testing.assert_array_equal(kept, eeg[:, : kept.shape[1]].astype("f4"))
        sizes = stored.db.path.stat().st_size, size_as_format_1(stored, Path(scratch, "before"))
    now, before = ((size - empty) / seconds * DAY / 1e6 for size in sizes)
    rate = (eeg.size + ecg.size) / whole
    print(f"{name}, {rate:.0f} samples a second: {now:.0f} MB a day; format 1 {before:.0f} MB")
    return now


if __name__ == "__main__":
    usual, *_ = [megabytes_a_day(*case) for case in cases()]
    sys.exit(usual > TARGET_MB)
