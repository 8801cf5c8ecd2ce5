"""The ECG's part of each reading and epoch."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, copy, extremes, kernel, ranked, rounded
from ..core.filters import is_complete
from ..readings import EPOCH_SECONDS, EcgStatus, Epoch, Reading
from .beats import DECIDED, LIKENESS, TIME, BeatDetector
from .hrv import MAX_RR, WINDOW_SECONDS, HrvReason, variability

_RATE_SECONDS = 10
_SILENT_SECONDS = 5
_ODD_LIKENESS = 0.6
_FLAT_MICROVOLTS = 5.0
_STATUSES: tuple[EcgStatus, ...] = ("ok", "missing", "flat", "no_beats")
_OK, _MISSING, _FLAT, _NO_BEATS = range(len(_STATUSES))


class EcgPath:
    def __init__(self, rate: int, delay: float) -> None:
        """`delay` is how far the samples lag behind the signal."""
        self._detector = BeatDetector(rate, delay)
        self._delay = delay
        self._beats = np.empty((0, 3))
        self._lf_hf: float | None = None
        self._reason: HrvReason | None = "warming_up"

    def advance(
        self, seconds: Floats, readings: Sequence[Reading], epochs: dict[int, Epoch]
    ) -> list[float]:
        """Fill in a reading for each second, and the epochs that end at their `t`. Return beats."""
        found = self._detector.advance(seconds)
        summaries = np.empty((len(seconds), 4))
        self._beats = _summarise(seconds, self._beats, found, readings[0].t, summaries)
        for reading, (status, beating, hr, epoch_hr) in zip(
            readings, summaries.tolist(), strict=True
        ):
            if reading.t in epochs:
                epochs[reading.t].hr = None if math.isnan(epoch_hr) else epoch_hr
                self._fill_epoch(epochs[reading.t], reading.t)
            reading.ecg_status, reading.hr = _STATUSES[int(status)], None if math.isnan(hr) else hr
            if beating or reading.t <= _SILENT_SECONDS:
                reading.lf_hf, reading.hrv_reason = self._lf_hf, self._reason
            else:
                reading.hrv_reason = "too_few_beats"
        return self._times(found)

    def finish(self) -> list[float]:
        return self._times(self._detector.finish())

    def _times(self, beats: Floats) -> list[float]:
        return [round(max(0.0, t - self._delay), 4) for t in beats[:, TIME].tolist()]

    def _fill_epoch(self, epoch: Epoch, now: int) -> None:
        self._beats = self._beats[self._beats[:, TIME].searchsorted(now - WINDOW_SECONDS) :]
        beats = self._beats[: self._beats[:, DECIDED].searchsorted(now, "right")]
        result = (
            variability(beats[:, TIME].copy(), beats[:, LIKENESS] < _ODD_LIKENESS)
            if now >= WINDOW_SECONDS
            else "warming_up"
        )
        if isinstance(result, str):
            epoch.hrv_reason = result
        else:
            epoch.lf, epoch.hf, epoch.lf_nu, epoch.hf_nu, epoch.lf_hf_uncorrected = result
            epoch.ln_lf_nu, epoch.ln_hf_nu = math.log(result.lf_nu), math.log(result.hf_nu)
            epoch.lf_hf, epoch.hrv_reason = result.lf / result.hf, None
        self._lf_hf, self._reason = epoch.lf_hf, epoch.hrv_reason


@kernel
def _summarise(seconds: Floats, older: Floats, found: Floats, first_t: int, out: Floats) -> Floats:
    """For each second its status, whether there are beats, its rate, and its epoch's rate.

    Returns all the beats. numpy would let go of the interpreter to join them.
    """
    beats = np.empty((len(older) + len(found), older.shape[1]))
    copy(older.ravel(), beats.ravel())
    copy(found.ravel(), beats[len(older) :].ravel())
    count, intervals = 0, np.empty(8 * EPOCH_SECONDS)
    for row in range(len(seconds)):
        now = first_t + row
        while count < len(beats) and beats[count, DECIDED] <= now:
            count += 1
        beating = count > 0 and beats[count - 1, TIME] > now - _SILENT_SECONDS
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = _OK, beating, np.nan, np.nan
        if not is_complete(seconds[row]):
            out[row, 0] = _MISSING
        elif beating:
            out[row, 2] = _rate(beats[:count], now, _RATE_SECONDS, intervals)
        else:
            low, high = extremes(seconds[row])
            out[row, 0] = _FLAT if high - low < _FLAT_MICROVOLTS else _NO_BEATS
        if now % EPOCH_SECONDS == 0:
            out[row, 3] = _rate(beats[:count], now, EPOCH_SECONDS, intervals)
    return beats


@kernel
def _rate(beats: Floats, now: int, seconds: float, intervals: Floats) -> float:
    """Beats a minute over the last `seconds`, if beats were seen for most of that time."""
    count, at = 0, len(beats) - 1
    while at > 0 and beats[at - 1, TIME] > now - seconds - 1 and count < len(intervals):
        intervals[count] = beats[at, TIME] - beats[at - 1, TIME]
        count, at = count + 1, at - 1
    count -= count % 2  # in pairs, or the rate of a bigeminy would swing with each beat
    if count < 2:
        return np.nan
    # A long interval among short ones is a gap in the signal. Among long ones it is the rhythm.
    longest = max(MAX_RR, 1.5 * ranked(intervals[:count], (count - 1) // 2))
    used, covered = 0, 0.0
    for k in range(count):
        if intervals[k] <= longest:
            used, covered = used + 1, covered + intervals[k]
    return rounded(60 * used / covered, 10.0) if covered > 0.4 * seconds else np.nan
