"""Disk for a bed and day, saved second by second as a live bed is, beside format 2."""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import recordings
from idos.hardware.channels.derivation import Overrides
from idos.hardware.core.source import Samples, SourceInfo, split
from idos.hardware.opening import open_file, open_source
from idos.monitor.storage.recording_file import SampleReader, StoredRecording
from idos.monitor.storage.rows.row_format import DATA_TABLES
from tests.monitor.storage.files import copy_of
from tests.monitor.wards import EVENING, DrivenBed
from tests.signals import joined, simulate

TARGET_MB, MOST_OVER_FORMAT_2, DAY = 150, 1.05, 86400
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


def size_of_copy(stored: StoredRecording, version: int, *, empty: bool = False) -> int:
    tables = {table: [] for table in DATA_TABLES} if empty else {}
    with tempfile.TemporaryDirectory() as scratch:
        return copy_of(stored, Path(scratch), version, **tables).db.path.stat().st_size


def megabytes_a_day(name: str, info: SourceInfo, eeg: Samples, ecg: Samples) -> tuple[float, float]:
    """Now, and in format 2."""
    whole = int(info.seconds(eeg, ecg))
    eeg, ecg = (
        s[..., : round(whole * (r or 0))] for s, r in zip((eeg, ecg), info.rates, strict=True)
    )
    with tempfile.TemporaryDirectory() as scratch:
        bed = DrivenBed(Path(scratch), replace(info, start=EVENING))
        for piece in split(eeg, ecg, whole)[:3600]:
            bed.feed(*piece)
        stored = bed.close()
        seconds = stored.seconds()
        kept = SampleReader(stored, "eeg").until(seconds)
        np.testing.assert_array_equal(kept, eeg[:, : kept.shape[1]].astype("f4"))
        sizes = {3: stored.db.path.stat().st_size, 2: size_of_copy(stored, 2)}
        now, before = (
            (size - size_of_copy(stored, version, empty=True)) / seconds * DAY / 1e6
            for version, size in sizes.items()
        )
    rate = (eeg.size + ecg.size) / whole
    print(
        f"{name}, {rate:.0f} samples a second: {now:.0f} MB a day; "
        f"format 2 {before:.0f} MB ({now / before - 1:+.1%})"
    )
    return now, before


if __name__ == "__main__":
    results = [megabytes_a_day(*case) for case in cases()]
    usual = results[0][0]
    sys.exit(usual > TARGET_MB or any(now > MOST_OVER_FORMAT_2 * then for now, then in results))
