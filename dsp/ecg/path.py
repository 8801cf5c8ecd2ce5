"""The ECG's part of each reading and epoch."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import chain
from operator import sub

import numpy as np

from ..core.arrays import Floats
from ..core.filters import is_complete
from ..readings import EPOCH_SECONDS, Epoch, Reading
from .beats import Beat, BeatDetector
from .hrv import MAX_RR, WINDOW_SECONDS, HrvReason, variability

_RATE_SECONDS = 10
_SILENT_SECONDS = 5
_ODD_LIKENESS = 0.6
_FLAT_MICROVOLTS = 5.0


class EcgPath:
    def __init__(self, rate: int, delay: float) -> None:
        """`delay` is how far the samples lag behind the signal."""
        self._detector = BeatDetector(rate, delay)
        self._delay = delay
        self._beats: deque[Beat] = deque()
        self._lf_hf: float | None = None
        self._reason: HrvReason | None = "warming_up"

    def advance(
        self, seconds: Floats, readings: Sequence[Reading], epochs: dict[int, Epoch]
    ) -> list[float]:
        """Fill in a reading for each second, and the epochs that end at their `t`. Return beats."""
        found: list[Beat] = []
        for row, reading in enumerate(readings):
            beats = self._detector.advance(seconds[row : row + 1])
            found += beats
            self._beats += beats
            while self._beats and self._beats[0].t < reading.t - WINDOW_SECONDS:
                self._beats.popleft()
            if reading.t in epochs:
                self._fill_epoch(epochs[reading.t], reading.t)
            self._fill_reading(reading, seconds[row])
        return self._times(found)

    def finish(self) -> list[float]:
        return self._times(self._detector.finish())

    def _times(self, beats: list[Beat]) -> list[float]:
        return [round(max(0.0, beat.t - self._delay), 4) for beat in beats]

    def _fill_reading(self, reading: Reading, second: Floats) -> None:
        beating = bool(self._beats) and self._beats[-1].t > reading.t - _SILENT_SECONDS
        if not is_complete(second):
            reading.ecg_status = "missing"
        elif beating:
            reading.ecg_status = "ok"
            reading.hr = self._rate(reading.t, _RATE_SECONDS)
        else:
            reading.ecg_status = "flat" if np.ptp(second) < _FLAT_MICROVOLTS else "no_beats"
        if beating or reading.t <= _SILENT_SECONDS:
            reading.lf_hf, reading.hrv_reason = self._lf_hf, self._reason
        else:
            reading.hrv_reason = "too_few_beats"

    def _rate(self, now: int, seconds: int) -> float | None:
        """Beats a minute over the last `seconds`, if beats were seen for most of that time."""
        recent = []
        for t, _ in reversed(self._beats):
            if t <= now - seconds - 1:
                break
            recent.append(t)
        intervals = sorted(map(sub, recent, recent[1:]))
        if len(intervals) < 2:
            return None
        # A long interval among short ones is a gap in the signal. Among long ones it is the rhythm.
        longest = max(MAX_RR, 1.5 * intervals[(len(intervals) - 1) // 2])
        intervals = [interval for interval in intervals if interval <= longest]
        covered = sum(intervals)
        return round(60 * len(intervals) / covered, 1) if covered > 0.4 * seconds else None

    def _fill_epoch(self, epoch: Epoch, now: int) -> None:
        epoch.hr = self._rate(now, EPOCH_SECONDS)
        times, likeness = np.fromiter(chain.from_iterable(self._beats), float).reshape(-1, 2).T
        result = (
            variability(times, likeness < _ODD_LIKENESS) if now >= WINDOW_SECONDS else "warming_up"
        )
        if isinstance(result, str):
            epoch.hrv_reason = result
        else:
            epoch.lf, epoch.hf, epoch.lf_nu, epoch.hf_nu, epoch.lf_hf_uncorrected = result
            epoch.ln_lf_nu, epoch.ln_hf_nu = math.log(result.lf_nu), math.log(result.hf_nu)
            epoch.lf_hf, epoch.hrv_reason = result.lf / result.hf, None
        self._lf_hf, self._reason = epoch.lf_hf, epoch.hrv_reason
