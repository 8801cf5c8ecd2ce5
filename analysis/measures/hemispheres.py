"""How well the depth of sleep agrees between the left and the right side."""

from array import array
from copy import copy
from typing import Self, TypedDict

import numpy as np

from ...dsp.core.arrays import Floats
from ...dsp.core.design import hann
from ...dsp.core.inlet import Inlet
from ...dsp.core.periodograms import window_powers
from ...dsp.readings import EPOCH_SECONDS
from .undefined import Number, Undefined, ratio, undefined

_WINDOW_SECONDS = 2
_DELTA_AND_GAMMA = np.array([(1, 9), (60, 97)], np.int64)
"""Bins of 0.5 Hz: 0.5 to 4 Hz, and 30 to 48 Hz."""
_MIN_EPOCHS, _MIN_USABLE_SECONDS = 20, 24
_DEAD_MICROVOLTS = 0.5
ONE_SIDE = Undefined("it needs C3 and C4, each against a reference")


class LeftRight(TypedDict):
    icc: Number
    epochs: Number


class Hemispheres:
    def __init__(self, rate: float) -> None:
        self._inlet = Inlet(rate)
        self._rest = np.empty((2, 0, self._inlet.rate))
        self._taper = hann(_WINDOW_SECONDS * self._inlet.rate)
        self._depths = array("d")

    def add(self, sides: Floats) -> None:
        """The next samples of C3 and C4, as two rows."""
        if (seconds := self._inlet.feed(sides)) is None:
            return
        held = np.concatenate([self._rest, seconds], axis=1)
        count = held.shape[1] // EPOCH_SECONDS
        self._rest = held[:, count * EPOCH_SECONDS :]
        size, whole = len(self._taper), held[:, : count * EPOCH_SECONDS]
        powers = [
            window_powers(side.ravel(), self._taper, size, _DELTA_AND_GAMMA) for side in whole
        ]
        delta, gamma, energy = np.reshape(powers, (2, count, EPOCH_SECONDS // _WINDOW_SECONDS, 3)).T
        with np.errstate(all="ignore"):  # windows that are missing or flat are not used
            alive = (energy > size * _DEAD_MICROVOLTS**2).all(axis=0)
            depths = np.median(np.log(gamma / delta), axis=0)
        self._depths.frombytes(np.where(alive, depths, np.nan).tobytes())

    def window(self, first: int, last: int) -> Self:
        """The same for these seconds alone. Both are whole epochs."""
        part = copy(self)
        part._depths = self._depths[2 * first // EPOCH_SECONDS : 2 * last // EPOCH_SECONDS]
        return part

    def agreement(self, usable_s: Floats) -> LeftRight:
        depths = np.array(self._depths).reshape(-1, 2)[: len(usable_s)]
        depths = depths[
            np.isfinite(depths).all(axis=1) & (usable_s[: len(depths)] >= _MIN_USABLE_SECONDS)
        ]
        if len(depths) < _MIN_EPOCHS:
            return undefined(LeftRight, Undefined("it needs 10 min of clean EEG on both sides"))
        return {"icc": intraclass_correlation(depths), "epochs": len(depths)}


def intraclass_correlation(ratings: Floats) -> Number:
    """Absolute agreement of single ratings, ICC(2,1) of Shrout and Fleiss 1979. A row a target."""
    (n, k), centred = ratings.shape, ratings - ratings.mean()
    rows, columns = centred.mean(axis=1, keepdims=True), centred.mean(axis=0)
    between, raters = k * (rows**2).sum() / (n - 1), n * (columns**2).sum() / (k - 1)
    error = ((centred - rows - columns) ** 2).sum() / ((n - 1) * (k - 1))
    total = between + (k - 1) * error + k * (raters - error) / n
    return ratio(between - error, total, Undefined("the depth never changes"))
