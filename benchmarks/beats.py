"""R peaks against the beats that people marked, and the heart rate where it can be misled."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from scipy import signal

from benchmarks.recordings import first_signal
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


def ventricular_cycles(path: Path, normal: int) -> Iterator[tuple[Floats, float]]:
    """Each stretch of so many normal beats, a ventricular one and its pause; and its heart rate.

    One that is repeated gives bigeminy or trigeminy.
    """
    ecg, times = record(path)
    kinds = np.loadtxt(path.with_suffix(".beats.csv"), str, delimiter=",", skiprows=1, usecols=1)
    is_normal = np.isin(kinds, ("N", "L", "R"))
    for at in np.flatnonzero(kinds[5:-1] == "V") + 5:
        if is_normal[at - normal : at].all() and is_normal[at + 1]:
            first, last = (round((times[n] - 0.25) * RATE) for n in (at - normal, at + 1))
            cycle = ecg[first:last] - np.linspace(ecg[first], ecg[last], last - first)
            yield cycle, 60 * (normal + 1) * RATE / len(cycle)


def repeated(cycle: Floats, seconds: int) -> Floats:
    size = seconds * RATE
    return np.resize(cycle, size) + np.random.default_rng(0).normal(0, 8, size)


def rates(ecg: Floats, rate: float, after: int) -> Floats:
    """Each second's heart rate, or NaN."""
    return np.array([r.hr for r in process(ecg=ecg, ecg_rate=rate).readings[after:]], float)


def report_rates(data: Path) -> None:
    for name, normal in (("bigeminy", 1), ("trigeminy", 2)):
        right = []
        for path in sorted(data.glob("ecg/mitdb-*.edf")):
            cycles = list(ventricular_cycles(path, normal))
            for cycle, true in cycles[:: len(cycles) // 10 + 1]:
                shown = rates(repeated(cycle, 70), RATE, 30)
                right.append(np.mean(np.abs(shown / true - 1) < 0.1) >= 0.9)
        print(f"Heart rate right in {name}: {sum(right)} of {len(right)}", flush=True)
    for pattern in ("eeg/*.edf", "scored/*.edf", "awake/*/*.edf"):
        signals = map(first_signal, sorted(data.glob(pattern)))
        shown = [np.isfinite(rates(eeg[: 1200 * rate], rate, 10)) for eeg, rate in signals]
        print(f"Seconds with a heart rate from the EEG of {pattern}: {np.hstack(shown).mean():.1%}")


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
    report_rates(data)
