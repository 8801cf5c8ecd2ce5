"""The live state against human scoring, replayed from each second's band powers."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks import recordings
from benchmarks.reference import Floats
from idos.dsp.eeg.clean import CleanEeg
from idos.dsp.eeg.depth import BANDS_HZ, Model, slowness
from idos.dsp.eeg.state import Evidence, StateTracker

States = NDArray[np.str_]
CLASS_OF = {"W": "wake", "N1": "sleep", "N2": "sleep", "R": "sleep", "N3": "deep"}
DERIVATIONS = {"Fpz-Cz": "fpzcz", "Pz-Oz": "pzoz"}
_EPOCHS_AROUND_SLEEP = 60


class Subject(NamedTuple):
    name: str
    truth: States
    """A class per epoch; empty where the signal is flat."""
    log_powers: Floats
    """A row per second."""
    context: list[tuple]
    """For each second, what the state needs besides its scores."""


class Found(NamedTuple):
    wake: float
    deep: float
    wake_as_deep: float


def from_eeg(path: Path) -> Subject:
    scored = recordings.scored(path)
    raw = scored.eeg.reshape(-1, scored.rate).copy()
    clean = CleanEeg(scored.rate).advance([raw], raw)
    truth = np.array([CLASS_OF[stage] for stage in scored.stages])
    truth[np.ptp(raw.reshape(len(truth), -1), axis=1) < 1] = ""
    context = [(s.verdict.unusable, s.restless, s.suppressed) for s in clean.seconds]
    return Subject(scored.name, truth, clean.log_powers, context)


def wake_deep(data: Path) -> list[Subject]:
    return [from_eeg(path) for path in sorted(data.glob("eeg/wake-deep-*.edf"))]


def sleep_edf(data: Path, derivation: str, *, whole: bool = False) -> Iterator[Subject]:
    """Each night with half an hour either side, or whole with the day around it.

    An epoch's powers stand for each of its 30 seconds.
    """
    for path in sorted(data.glob("bandpower/SC4*.csv")):
        table = np.genfromtxt(path, delimiter=",", names=True)
        asleep = np.flatnonzero(table["stage"])
        if not whole:
            table = table[
                max(0, asleep[0] - _EPOCHS_AROUND_SLEEP) : asleep[-1] + _EPOCHS_AROUND_SLEEP
            ]
        truth = np.array(["wake", "sleep", "sleep", "deep", "sleep"])[table["stage"].astype(int)]
        powers = np.log10([table[f"{DERIVATIONS[derivation]}_{band}"] for band in BANDS_HZ]).T
        yield Subject(path.stem[:5], truth, powers.repeat(30, axis=0), [()] * 30 * len(truth))


def states(subject: Subject, model: Model) -> States:
    """The state as known at the end of each epoch."""
    tracker = StateTracker()
    wake, deep = (score.of(subject.log_powers).tolist() for score in (model.wake, model.deep))
    rows = zip(wake, deep, slowness(subject.log_powers).tolist(), subject.context, strict=True)
    return np.array([tracker.step(Evidence(*x, *rest)).state for *x, rest in rows][29::30])


def kappa(truth: States, called: States) -> float:
    """Cohen's kappa. `unknown` matches nothing, so it counts as wrong."""
    chance = sum(np.mean(truth == name) * np.mean(called == name) for name in set(truth))
    return float((np.mean(truth == called) - chance) / (1 - chance))


def found(truth: States, called: States) -> Found:
    def share(of: str, named: str) -> float:
        return float(np.mean(called[truth == of] == named)) if of in truth else np.nan

    return Found(share("wake", "wake"), share("deep", "deep"), share("wake", "deep"))
