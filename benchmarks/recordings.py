"""The public recordings that benchmarks and tests use. docs/reference/figures.md credits them."""

import os
from pathlib import Path
from typing import NamedTuple

import edfio

from benchmarks.reference import Floats


class Scored(NamedTuple):
    name: str
    eeg: Floats
    rate: int
    stages: list[str]


def folder() -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("IDOS_TEST_DATA", default)).resolve()
    if not (path / "eeg").is_dir():
        raise FileNotFoundError(f"no public recordings in {path}; set IDOS_TEST_DATA")
    return path


def first_signal(path: Path) -> tuple[Floats, int]:
    signal = edfio.read_edf(path).signals[0]
    return signal.data, round(signal.sampling_frequency)


def scored(path: Path) -> Scored:
    stages = path.with_suffix(".hypnogram.txt").read_text().split()
    return Scored(path.stem, *first_signal(path), stages)
