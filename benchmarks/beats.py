"""R peaks against the beats that people marked, on whole records resampled to 256 Hz."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from scipy import signal

from benchmarks.reference import Floats
from idos.dsp import process

RATE = 256
TOLERANCE_SECONDS = 0.15


class Counts(NamedTuple):
    hits: int
    false: int
    missed: int

    @property
    def f1(self) -> float:
        return 200 * self.hits / (2 * self.hits + self.false + self.missed)


def record(path: Path) -> tuple[Floats, Floats]:
    """The ECG in µV at 256 Hz, and the marked beats' times."""
    ecg = edfio.read_edf(path).get_signal("ECG")
    ratio = Fraction(RATE, round(ecg.sampling_frequency))
    samples = signal.resample_poly(
        1000 * ecg.data, ratio.numerator, ratio.denominator, padtype="line"
    )
    return samples, np.loadtxt(path.with_suffix(".beats.csv"), delimiter=",", skiprows=1, usecols=0)


def match(marked: Floats, found: Floats) -> Counts:
    """Pair them in order, each at most once."""
    hits = i = k = 0
    while i < len(marked) and k < len(found):
        if abs(marked[i] - found[k]) <= TOLERANCE_SECONDS:
            hits, i, k = hits + 1, i + 1, k + 1
        elif marked[i] < found[k]:
            i += 1
        else:
            k += 1
    return Counts(hits, len(found) - hits, len(marked) - hits)


def pooled(counts: list[Counts]) -> Counts:
    return Counts(*map(int, np.sum(counts, axis=0)))


def ours(ecg: Floats) -> Floats:
    return np.array(process(ecg=ecg, ecg_rate=RATE).beats)


def score(data: Path, name: str, detect: Callable[[Floats], Floats]) -> Counts:
    records = map(record, sorted(data.glob(f"ecg/{name}-*.edf")))
    return pooled([match(marked, detect(ecg)) for ecg, marked in records])


def report(data: Path) -> None:
    import neurokit2
    import sleepecg
    from wfdb.processing import xqrs_detect

    def neurokit(ecg: Floats) -> Floats:
        peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(ecg, RATE), RATE)[1]["ECG_R_Peaks"]
        return peaks / RATE

    detectors = {
        "ours, live": ours,
        "XQRS": lambda ecg: xqrs_detect(ecg / 1000, RATE, verbose=False) / RATE,
        "SleepECG": lambda ecg: sleepecg.detect_heartbeats(ecg, RATE) / RATE,
        "NeuroKit2": neurokit,
    }
    for name in ("mitdb", "nstdb", "hard"):
        scores = (f"{who} {score(data, name, d).f1:.2f}" for who, d in detectors.items())
        print(f"Beat F1 on {name}:", "; ".join(scores), flush=True)
