"""One person's sleep as other people might have it, by changing the spectrum of each stage.

Few people have light sleep or REM in the public recordings, and a model would learn what is
peculiar to them. These work on each second's evidence, which is far faster than on the signal.
"""

import numpy as np
from numpy.typing import NDArray

from benchmarks.reference import Floats
from benchmarks.state.recorders import Random
from idos.dsp.core.arrays import Record
from idos.dsp.eeg.state.levels import BANDS_HZ

Stages = NDArray[np.str_]

_HZ = (0.7, 2.5, 6, 10, 14, 24, 42)
"""The rows below give a change of power at these frequencies, in decades."""
_BETWEEN_PEOPLE = np.array([0.1, 0.07, 0.07, 0.13, 0.1, 0.1, 0.12])
_BETWEEN_STAGES = 0.04
_N3_TO_N2 = np.array([-1, -0.65, -0.25, -0.2, 0, 0.2, 0.15])
_N2_TO = {
    "N1": np.array([-0.4, -0.3, -0.15, -0.15, -0.25, 0.15, 0.25]),
    "R": np.array([-0.5, -0.35, -0.15, -0.25, -0.35, 0.05, -0.15]),
}
_AWAKENED_SHARE, _AWAKENING_EPOCHS, _EPOCHS_BETWEEN_AWAKENINGS = 0.7, (2, 11), 18
_REM_SHARE, _BLOCK_EPOCHS = 0.65, 20
_SPINDLES_KEPT, _PEAKS_KEPT = 0.2, 0.75

_LEVELS_HZ = np.array([*np.sqrt(np.prod(BANDS_HZ, axis=1)), 30])
_MUSCLE_HZ, _SWING_HZ, _TOP_OF_SPINDLES_HZ = 37, 2.5, 17


def varied(evidence: Record, stages: Stages, rng: Random) -> tuple[Record, Stages]:
    """It starts elsewhere, and its wake, NREM and REM differ from each other in another way."""
    order = np.roll(np.arange(len(stages)), rng.integers(len(stages)))
    if rng.random() < _AWAKENED_SHARE:
        order = with_awakenings(order, stages, rng)
    epochs, stages = _by_epoch(evidence, stages)[order], stages[order]
    for group in (["W"], ["N1", "N2", "N3"], ["R"]):
        shared = rng.normal(0, _BETWEEN_PEOPLE)
        for stage in group:
            _shift(epochs, _filled(stages) == stage, rng.normal(shared, _BETWEEN_STAGES))
    return epochs.ravel(), stages


def lightened(evidence: Record, stages: Stages, rng: Random) -> tuple[Record, Stages]:
    """In two thirds of it N3 becomes N2. In one of those, N2 then becomes N1 or REM."""
    order = np.arange(len(stages))
    if rng.random() < _AWAKENED_SHARE:
        order = with_awakenings(order, stages, rng)
    epochs, stages = _by_epoch(evidence, stages)[order], stages[order]
    new = _filled(stages)
    block = (np.arange(len(stages)) + rng.integers(3 * _BLOCK_EPOCHS)) // _BLOCK_EPOCHS % 3
    chosen = (new == "N3") & (block > 0)
    _shift(epochs, chosen, rng.normal(rng.uniform(0.6, 1.1) * _N3_TO_N2, 0.06))
    new[chosen] = "N2"

    chosen, stage = (new == "N2") & (block == 2), "R" if rng.random() < _REM_SHARE else "N1"
    _shift(epochs, chosen, rng.normal(_N2_TO[stage], 0.07))
    epochs[chosen] = _without_bursts(epochs[chosen], rng)
    new[chosen] = stage
    return epochs.ravel(), np.where(stages == "?", "?", new)


def with_awakenings(order: NDArray[np.intp], stages: Stages, rng: Random) -> NDArray[np.intp]:
    """These epochs, with pieces of the person's wake put into their sleep.

    Real awakenings begin with a movement. These need not, so that quiet wake ends sleep too.
    """
    awake, asleep = (
        np.flatnonzero(stages == "W"),
        np.flatnonzero(~np.isin(stages[order], ("W", "?"))),
    )
    count = len(asleep) // _EPOCHS_BETWEEN_AWAKENINGS if len(awake) > _AWAKENING_EPOCHS[1] else 0
    for at in np.sort(rng.choice(asleep, count))[::-1]:
        length = rng.integers(*_AWAKENING_EPOCHS)
        order = np.insert(order, at + 1, awake[rng.integers(len(awake) - length) :][:length])
    return order


def _by_epoch(evidence: Record, stages: Stages) -> Record:
    return evidence[: 30 * len(stages)].reshape(len(stages), 30).copy()


def _filled(stages: Stages) -> Stages:
    """An epoch without a stage has that of the one before."""
    known = np.maximum.accumulate(np.where(stages == "?", 0, np.arange(len(stages))))
    return stages[known].astype("U2")


def _shift(epochs: Record, chosen: NDArray[np.bool_], decades: Floats) -> None:
    def at(hz: Floats | float) -> Floats:
        return np.interp(np.log(hz), np.log(_HZ), decades)

    epochs["levels"][chosen] += at(_LEVELS_HZ)
    epochs["muscle"][chosen] += at(_MUSCLE_HZ)
    epochs["swing"][chosen] += at(_SWING_HZ) / 2


def _without_bursts(epochs: Record, rng: Random) -> Record:
    """Most spindles go, and K-complexes shrink."""
    epochs["spindles"][rng.random(epochs.shape) > _SPINDLES_KEPT] = 0
    for values, slow in (
        (epochs["levels"], _LEVELS_HZ < _TOP_OF_SPINDLES_HZ),
        (epochs["swing"], True),
    ):
        usual = np.ma.median(np.ma.masked_invalid(values), axis=(0, 1)) if values.size else 0
        values -= (1 - _PEAKS_KEPT) * slow * np.maximum(values - np.ma.filled(usual, 0), 0)
    return epochs
