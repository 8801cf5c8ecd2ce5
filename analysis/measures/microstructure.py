"""What needs the EEG second by second: spindles, arousals, delta/beta, and the centred IDOS."""

from array import array
from collections.abc import Iterable
from copy import copy
from typing import Self

import numpy as np

from ...dsp.core.arrays import Floats
from ...dsp.core.design import hann
from ...dsp.core.inlet import Inlet, derivation
from ...dsp.core.periodograms import window_powers
from ...dsp.eeg.idos import WINDOW_SECONDS
from ...dsp.readings import EPOCH_SECONDS
from ..scoring.hypnogram import SLEEP_KEYS, Hypnogram
from .transients import BLOCK_SECONDS, MARGIN_SECONDS, Transient, during_sleep, in_block
from .undefined import Numbers, Undefined

_WINDOW, _HOP = 4, 2
_DELTA_AND_BETA = np.array([(2, 17), (65, 129)], np.int64)
"""Bins of 0.25 Hz: 0.5 to 4 Hz, and 16.25 to 32 Hz."""
_MIN_CLEAN_WINDOWS = 6
_STAGE_KEYS = {"W": "wake", **SLEEP_KEYS}
_LIVE_KEYS = {"W": "wake", "S": "sleep", "N3": "deep"}


class Microstructure:
    def __init__(self, rate: float) -> None:
        self._inlet = Inlet(rate)
        self._rest = np.empty(0)
        self._unsearched = np.full((BLOCK_SECONDS + 2 * MARGIN_SECONDS) * self._inlet.rate, np.nan)
        self._held = MARGIN_SECONDS * self._inlet.rate
        self._searched_s = 0
        self._candidates: list[Transient] = []
        self._taper = hann(_WINDOW * self._inlet.rate)
        self._delta_and_beta, self._idos, self._usable = array("f"), array("f"), array("b")
        self._heart_rates = array("f")

    def add_readings(
        self, usable: Iterable[int], heart_rates: Iterable[float], idos: Iterable[float] = ()
    ) -> None:
        """Whether each of the next seconds is usable, and its heart rate and index or NaN."""
        self._usable.extend(usable)
        self._heart_rates.extend(heart_rates)
        self._idos.extend(idos)

    def add(self, leads: Floats) -> None:
        seconds = self._inlet.feed(derivation(leads))
        if seconds is not None:
            self._search(seconds.ravel())
        eeg = self._rest if seconds is None else np.concatenate([self._rest, seconds.ravel()])
        hop = _HOP * self._inlet.rate
        powers = window_powers(eeg, self._taper, hop, _DELTA_AND_BETA)[:, :2]
        with np.errstate(over="ignore"):  # such windows are not used
            self._delta_and_beta.frombytes(powers.astype(np.float32).tobytes())
        self._rest = eeg[len(powers) * hop :]

    def transients(self, scored: Hypnogram, offset: float) -> list[Transient]:
        """Call it once all has been added."""
        self._search_the_rest()
        rates = self._heart_rates
        return during_sleep(
            self._candidates, scored, offset, self._is_usable, lambda first, last: rates[first:last]
        )

    def window(self, first: int, last: int) -> Self:
        """Once all has been added, the same for these seconds alone. Both are whole epochs."""
        self._search_the_rest()
        part = copy(self)
        part._usable, part._idos = self._usable[first:last], self._idos[first:last]
        part._heart_rates = self._heart_rates[first:last]
        # Each hop has two values.
        part._delta_and_beta = self._delta_and_beta[2 * first // _HOP : 2 * last // _HOP]
        part._candidates = [
            each._replace(t=each.t - first) for each in self._candidates if first <= each.t < last
        ]
        return part

    def _search_the_rest(self) -> None:
        rate = self._inlet.rate
        while self._held > MARGIN_SECONDS * rate and self._searched_s < len(self._usable):
            self._search(np.full(BLOCK_SECONDS * rate, np.nan))

    def _is_usable(self, t: float) -> bool:
        return t < len(self._usable) and bool(self._usable[int(t)])

    def _search(self, samples: Floats) -> None:
        rate, held = self._inlet.rate, self._unsearched
        while len(samples):
            part, samples = samples[: len(held) - self._held], samples[len(held) - self._held :]
            held[self._held : self._held + len(part)] = part
            self._held += len(part)
            if self._held == len(held):
                self._candidates += in_block(held, rate, self._searched_s)
                self._held, self._searched_s = (
                    2 * MARGIN_SECONDS * rate,
                    self._searched_s + BLOCK_SECONDS,
                )
                held[: self._held] = held[-self._held :]

    def centred_idos(self, epochs: int) -> Floats:
        """Each epoch's mean of the index whose 240 s lie around it. That takes hindsight."""
        wanted = epochs * EPOCH_SECONDS
        shifted = np.array(self._idos[WINDOW_SECONDS // 2 :][:wanted], np.float64)
        padded = np.pad(shifted, (0, wanted - len(shifted)), constant_values=np.nan)
        return padded.reshape(-1, EPOCH_SECONDS).mean(axis=1)

    def delta_beta(self, scored: Hypnogram, offset: float) -> Numbers:
        """Mean delta over mean beta, of the epochs that have more than five clean windows."""
        bands = np.array(self._delta_and_beta, np.float64).reshape(-1, 2)
        starts = np.arange(len(bands)) * _HOP
        usable = np.pad(np.array(self._usable, bool), (0, _WINDOW + 2 * len(bands)))
        epoch = np.floor((starts + _WINDOW / 2 - offset) / scored.epoch_s).astype(int)
        clean = usable[starts[:, None] + np.arange(_WINDOW)].all(axis=1)
        clean &= np.isfinite(bands).all(axis=1)
        clean &= (epoch >= 0) & (epoch < len(scored.stages))
        counts = np.bincount(epoch[clean], minlength=len(scored.stages))
        sums = np.array([np.bincount(epoch[clean], band, len(counts)) for band in bands[clean].T])
        measures: Numbers = {}
        for stage, key in (_LIVE_KEYS if scored.origin == "live" else _STAGE_KEYS).items():
            used = (scored.stages == stage) & (counts >= _MIN_CLEAN_WINDOWS)
            delta, beta = (sums[:, used] / counts[used]).sum(axis=1)
            measures[key] = delta / beta if beta else Undefined("no clean epoch has this stage")
        return measures
