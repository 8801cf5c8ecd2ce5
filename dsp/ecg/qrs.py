"""Finding what could be a QRS complex, and measuring it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, kernel, summing_kernel
from ..core.design import butterworth
from ..core.filters import Filter
from ..core.mains import notches

_WINDOW_SECONDS = 4
_ENVELOPE_SECONDS = 0.09
_ENVELOPE_LAG_SECONDS = 0.085
_WIDE_LAG_SECONDS = 0.005
_APART_SECONDS = 0.19
_REACH_SECONDS = 0.075
_SHAPE_SECONDS = 0.09
_SPIKE_SECONDS = 0.004
_LONE_SPIKE_SECONDS, _LONE_SPIKE_MICROVOLTS = 0.016, 600.0
_FLANK_SHARE, _FLAT_SHARE, _ONE_SIDED = 0.35, 0.1, 0.75
_MIN_HEIGHT = 1.5


class Candidate(NamedTuple):
    t: float
    """The middle of its energy, in seconds from the start."""
    height: float
    """Its rms from 8 to 24 Hz, in µV."""
    sharpness: float = 0.0
    """Its steepest slope over its size, which is lower the wider a wave is."""
    one_sided: bool = False
    """Whether it only rises or only falls, and returns."""


class QrsFinder:
    """Keeps the last four seconds of ECG, and of its envelope in the QRS band."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._notches = Filter(notches(rate) if rate >= 100 else np.empty((0, 6)))
        self._band = Filter(butterworth(2, (8, 24), "bandpass", rate))
        self._wide = Filter(
            np.vstack(
                [
                    butterworth(1, 0.8, "highpass", rate),
                    butterworth(2, min(40, 0.45 * rate), "lowpass", rate),
                ]
            )
        )
        self._spike = round(_SPIKE_SECONDS * rate)
        self._before = np.full(2 * self._spike, np.nan)
        self._lone = int(_LONE_SPIKE_SECONDS * rate)
        self._raw = np.full(2 * rate, np.nan)
        """The second before, and this one."""
        self._states = [self._before, *(f.state for f in (self._notches, self._band, self._wide))]
        self._earlier_states: list[Floats] = []
        self._window = np.zeros((4, _WINDOW_SECONDS * rate))
        self._end = 0
        self._scanned = 0
        self.noise = 0.0
        """The envelope's lower third over the last two seconds."""

    def advance(self, second: Floats) -> list[Candidate] | None:
        """The new candidates, given one second as a row. None if it lacks a sample."""
        if _bridge_lone_spikes(self._raw, second[0], self._lone):
            # It began in the second before, which is filtered again without it.
            for state, earlier in zip(self._states, self._earlier_states, strict=True):
                state[:] = earlier
            self._filter(self._raw[None, : self._rate], shift=False)
        self._earlier_states = [state.copy() for state in self._states]
        complete = self._filter(self._raw[None, self._rate :], shift=True)
        self._end += self._rate
        found = self.scan(self._samples(_APART_SECONDS))
        return found if complete else None

    def _filter(self, second: Floats, *, shift: bool) -> bool:
        notched = self._notches.advance(_median(second, self._before))
        band, wide = self._band.advance(notched), self._wide.advance(notched)
        width = self._samples(_ENVELOPE_SECONDS)
        self.noise = _push(self._window, second[0], wide[0], band[0], width, shift)
        return not np.isnan(band[0, 0])

    def scan(self, short_of_end: int) -> list[Candidate]:
        """The envelope's peaks since the last scan, up to this many samples before the end."""
        origin = self._end - self._window.shape[1]
        first, self._scanned = self._scanned - origin, self._end - short_of_end
        apart = self._samples(_APART_SECONDS)
        peaks = _peaks(
            self._window, first, self._scanned - origin, apart, self._samples(_ENVELOPE_LAG_SECONDS)
        )
        return [
            Candidate(
                (origin + index) / self._rate - _ENVELOPE_LAG_SECONDS,
                height,
                sharpness,
                sided > _ONE_SIDED,
            )
            for index, height, sharpness, sided in peaks.tolist()
        ]

    def locate(self, candidate: Candidate, upward: bool) -> tuple[float, float, Floats]:
        """The R peak's time, how much more the complex rises than falls (-1 to 1), its shape."""
        origin = self._end - self._window.shape[1]
        middle = round(candidate.t * self._rate) - origin
        shape = np.empty(2 * self._samples(_SHAPE_SECONDS) + 1)
        reach = self._samples(_REACH_SECONDS)
        index, balance = _locate(self._window[1], middle, reach, upward, shape)
        t = (origin + index - self._spike) / self._rate - _WIDE_LAG_SECONDS
        return max(0.0, t), balance, shape

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate)


@kernel
def _bridge_lone_spikes(raw: Floats, second: Floats, half: int) -> bool:
    """Shift a second into `raw`, and bridge each narrow spike that has a flat line on both sides.

    That is an atrial pacing spike, which the amplifier's filters have made too wide for `_median`.
    Returns whether the earlier second has changed.
    """
    rate, earlier_changed = len(second), False
    for i in range(rate):
        raw[i], raw[rate + i] = raw[rate + i], second[i]
    # At a low rate the peak can fall between two samples, and then one flank is as high as it.
    flank, flank_share = (half + 1) // 2, _FLANK_SHARE if half > 3 else 0.55
    for i in range(rate - 2 * half, 2 * (rate - half)):
        level = (raw[i - half] + raw[i + half]) / 2
        height = abs(raw[i] - level)
        if height > _LONE_SPIKE_MICROVOLTS:
            lone = abs((raw[i - flank] + raw[i + flank]) / 2 - level) < flank_share * height
            for k in range(half, 2 * half + 1):
                lone &= max(abs(raw[i + k] - level), abs(raw[i - k] - level)) < _FLAT_SHARE * height
            if lone:
                raw[i - half + 1 : i + half] = level
                earlier_changed |= i - half + 1 < rate
    return earlier_changed


@kernel
def _median(second: Floats, before: Floats) -> Floats:
    """A running median of a few milliseconds, which removes a pacemaker's spikes."""
    lag, size = len(before), second.shape[1]
    signal = np.concatenate((before, second[0]))
    if np.isnan(before.sum()):
        signal[:lag] = second[0, 0]
    out, ordered = np.empty_like(second), np.empty(lag + 1)
    for i in range(size):
        for k in range(lag + 1):
            place = k
            while place and ordered[place - 1] > signal[i + k]:
                ordered[place] = ordered[place - 1]
                place -= 1
            ordered[place] = signal[i + k]
        out[0, i] = ordered[lag // 2] + 0 * second[0, i]  # a missing sample stays missing
    for k in range(lag):
        before[k] = signal[size + k]
    return out


@summing_kernel
def _push(
    window: Floats, raw: Floats, wide: Floats, band: Floats, width: int, shift: bool
) -> float:
    """Shift in a second of the rows raw, wide band, QRS power and envelope. Return the noise."""
    rate, size = len(raw), window.shape[1]
    for row in window:
        for i in range((size - rate) * shift):
            row[i] = row[i + rate]
    present = not np.isnan(band[0])
    for i in range(rate):
        at = size - rate + i
        window[0, at] = raw[i] if present else 0.0
        window[1, at] = wide[i] if present else window[1, at - 1]
        window[2, at] = band[i] ** 2 if present else 0.0
        total = 0.0
        for power in window[2, at - width + 1 : at + 1]:
            total += power
        window[3, at] = np.sqrt(total / width)
    step = max(1, rate // 16)
    # The second before may have been dead, which must not make this one's noise look like beats.
    both, newest = window[3, size - 2 * rate :: step], window[3, size - rate :: step]
    return max(_lower_third(both), 0.8 * _lower_third(newest))


@kernel
def _lower_third(values: Floats) -> float:
    lowest = np.inf
    for value in values:
        below = 0
        for other in values:
            below += other <= value
        if 3 * below >= len(values):
            lowest = min(lowest, value)
    return lowest


@kernel
def _peaks(window: Floats, first: int, last: int, apart: int, lag: int) -> Floats:
    raw, envelope = window[0], window[3]
    out, count = np.empty((last - first, 4)), 0
    for i in range(first, min(last, len(envelope) - 1)):
        height = envelope[i]
        if height < _MIN_HEIGHT or height <= envelope[i - 1] or height < envelope[i + 1]:
            continue
        if height < envelope[i - apart : i + apart + 1].max():
            continue
        # A step into or out of a dead line is a lead coming off or going on.
        after, before = raw[i : i + apart], raw[i - 2 * apart : i - apart]
        stepped = abs(after[-1] - before[-1]) > 0.7 * np.ptp(raw[i - apart - 1 : i + apart])
        if not (stepped and (np.ptp(after) == 0 or np.ptp(before) == 0)):
            wave = window[1, i - 2 * lag : i + 1]
            level = (wave[0] + wave[-1]) / 2
            rise, fall = wave.max() - level, level - wave.min()
            size, steepest = max(rise, fall) + 1e-12, 0.0
            for k in range(1, len(wave)):
                steepest = max(steepest, abs(wave[k] - wave[k - 1]))
            out[count, 0], out[count, 1] = i, height
            out[count, 2], out[count, 3] = steepest / size, size / (rise + fall + 1e-12)
            count += 1
    return out[:count]


@kernel
def _locate(
    wide: Floats, middle: int, reach: int, upward: bool, shape: Floats
) -> tuple[float, float]:
    half = len(shape) // 2
    middle = min(middle, len(wide) - reach - 2)
    near = wide[middle - reach : middle + reach + 1]
    level = (near[0] + near[-1]) / 2
    rise, fall = near.max() - level, level - near.min()
    balance = (rise - fall) / (rise + fall + 1e-12)
    # Keep to the lead's usual side, so that the timing does not jump between R and S.
    up = balance > -0.6 if upward else balance > 0.6
    peak = middle - reach + (near.argmax() if up else near.argmin())
    for k in range(len(shape)):
        shape[k] = wide[min(peak - half + k, len(wide) - 1)]
    shape -= shape.mean()
    shape /= np.sqrt((shape * shape).sum()) + 1e-12
    curve = wide[peak - 1] - 2 * wide[peak] + wide[peak + 1]
    shift = (wide[peak - 1] - wide[peak + 1]) / (2 * curve) if curve else 0.0
    return peak + max(-0.5, min(0.5, shift)), balance
