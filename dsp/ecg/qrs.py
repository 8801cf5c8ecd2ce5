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
_MIN_HEIGHT = 1.5


class Candidate(NamedTuple):
    t: float
    """The middle of its energy, in seconds from the start."""
    height: float
    """Its rms from 8 to 24 Hz, in µV."""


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
        self._window = np.zeros((4, _WINDOW_SECONDS * rate))
        self._end = 0
        self._scanned = 0
        self.noise = 0.0
        """The envelope's lower third over the last two seconds."""

    def advance(self, second: Floats) -> list[Candidate] | None:
        """The new candidates, given one second as a row. None if it lacks a sample."""
        despiked = _median(second, self._before)
        notched = self._notches.advance(despiked)
        band, wide = self._band.advance(notched), self._wide.advance(notched)
        self._end += self._rate
        self.noise = _push(
            self._window, second[0], wide[0], band[0], self._samples(_ENVELOPE_SECONDS)
        )
        found = self.scan(self._samples(_APART_SECONDS))
        return None if np.isnan(band[0, 0]) else found

    def scan(self, short_of_end: int) -> list[Candidate]:
        """The envelope's peaks since the last scan, up to this many samples before the end."""
        origin = self._end - self._window.shape[1]
        first, self._scanned = self._scanned - origin, self._end - short_of_end
        apart = self._samples(_APART_SECONDS)
        peaks = _peaks(self._window, first, self._scanned - origin, apart)
        return [
            Candidate((origin + index) / self._rate - _ENVELOPE_LAG_SECONDS, height)
            for index, height in peaks.tolist()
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
def _push(window: Floats, raw: Floats, wide: Floats, band: Floats, width: int) -> float:
    """Shift in a second of the rows raw, wide band, QRS power and envelope. Return the noise."""
    rate, size = len(raw), window.shape[1]
    for row in window:
        for i in range(size - rate):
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
def _peaks(window: Floats, first: int, last: int, apart: int) -> Floats:
    raw, envelope = window[0], window[3]
    out, count = np.empty((last - first, 2)), 0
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
            out[count, 0], out[count, 1] = i, height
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
