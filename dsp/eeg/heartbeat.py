"""Removing the heartbeat that an EEG picks up. Its sharp peaks would look like muscle activity.

Each electrode learns the mean shape that follows a beat, and that shape is subtracted. The beats
are timed on the ECG or, where there is none, on the electrode that shows them best. Both electrodes
are treated alike, or their difference would gain a heartbeat that it did not have. The beat
detector of the heart rate is not used, since it decides up to two seconds late.
"""

import numpy as np

from ..core.arrays import Floats, copy, kernel, summing_kernel
from ..core.filters import is_complete

MAX_PEAKS = 4
"""In one second."""

_PEAK_HALF_WIDTH_SECONDS = 0.024
_REFRACTORY_SECONDS = 0.25
_MIN_CREST = 3.5
"""A peak's height over the mean size of what surrounds it."""
_MIN_PEAKS_PER_SECOND = 0.45
_HEIGHT, _BALANCE, _SIGN, _LAST_PEAK, _PEAK_RATE, _CREST, _SECONDS = range(7)

_SHAPE_HZ = 512
_BEFORE, _AFTER = 112, 256
"""The shape's points on either side of the R peak: from the P wave to the end of the T wave."""
_MEMORY_BEATS, _MIN_BEATS = 64, 16
_CHANCE_PEAK_MICROVOLTS = 50.0
_MAX_CORRECTION_MICROVOLTS = 150.0
"""A movement teaches the shape no more than this."""
_MAX_GROWTH = 1.5
"""A subtraction that raises a second's power by more is left undone."""
_ECG = 2
"""As a source of the beats' times, after the two electrodes."""
_CLEARER = 1.3
"""The other electrode becomes the source when its peaks stand out this much more."""

Remover = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats]


class PeakFinder:
    """Narrow peaks that recur with one sign and height, found within their own second."""

    def __init__(self, rate: int) -> None:
        self._recent = np.full(2 * rate, np.nan)
        self._state = np.zeros(_SECONDS + 1)

    def advance(self, seconds: Floats) -> Floats:
        """For each second, the peaks' times from its start, and then NaN.

        A peak at the very end of a second is given with the next, at a time below zero. The
        last column is 1 while peaks come as often as a heart beats, else 0.
        """
        peaks = np.empty((len(seconds), MAX_PEAKS + 1))
        _find_in_seconds(seconds, self._recent, self._state, peaks)
        return peaks


def new_remover(rate: int) -> Remover:
    """The rows of `peaks` are each electrode's own, then those used in the last two seconds."""
    searched, residuals = np.full((2, 2 * rate), np.nan), np.full((2, 2 * rate), np.nan)
    search_state, peaks = np.zeros((2, _SECONDS + 1)), np.full((4, MAX_PEAKS + 1), np.nan)
    shapes, learned = np.zeros((2, _BEFORE + _AFTER + 1)), np.zeros(2)
    return np.full((2, rate), np.nan), searched, search_state, residuals, peaks, shapes, learned


@kernel
def _find_in_seconds(seconds: Floats, recent: Floats, state: Floats, peaks: Floats) -> None:
    for row in range(len(seconds)):
        _find(seconds[row], recent, state, peaks[row])


@kernel
def _append(recent: Floats, newest: Floats) -> None:
    """`recent` holds two such pieces, the older first."""
    copy(recent[len(newest) :], recent)
    copy(newest, recent[len(newest) :])


@kernel
def _find(second: Floats, recent: Floats, state: Floats, peaks: Floats) -> None:
    rate = len(second)
    reach = max(1, round(_PEAK_HALF_WIDTH_SECONDS * rate))
    _append(recent, second)
    first, found = rate - reach - 2, 0
    peaks[:] = np.nan
    if is_complete(recent[first - reach :]):
        sharp = np.empty(rate + 2)
        highest = lowest = total = 0.0
        for i in range(rate + 2):
            at = first + i
            sharp[i] = recent[at] - 0.5 * (recent[at - reach] + recent[at + reach])
            highest, lowest = max(highest, sharp[i]), min(lowest, sharp[i])
            total += abs(sharp[i])
        sign = _follow_peaks(state, highest, lowest)
        state[_CREST] += 0.1 * (min(20.0, state[_HEIGHT] * rate / (total + 1e-30)) - state[_CREST])
        least = max(0.55 * state[_HEIGHT], _MIN_CREST * total / rate)
        for i in range(1, rate + 1):
            height = sign * sharp[i]
            if height <= least or height > 2 * state[_HEIGHT] or found == MAX_PEAKS:
                continue
            left, right = sign * sharp[i - 1], sign * sharp[i + 1]
            if left < height >= right:
                t = (first + i + 0.5 * (left - right) / (left - 2 * height + right)) / rate - 1
                if t - state[_LAST_PEAK] > _REFRACTORY_SECONDS:
                    peaks[found] = state[_LAST_PEAK] = t
                    found += 1
    state[_LAST_PEAK] -= 1
    state[_PEAK_RATE] += 0.1 * (found - state[_PEAK_RATE])
    often = state[_PEAK_RATE] > _MIN_PEAKS_PER_SECOND
    above_noise = 1.25 * np.sqrt(2 * np.log(rate)) - 0.3  # the highest of so many random samples
    peaks[MAX_PEAKS] = often and state[_CREST] > above_noise


@kernel
def _follow_peaks(state: Floats, highest: float, lowest: float) -> float:
    """Update the peaks' usual sign and their running median height. Return the sign."""
    state[_SECONDS] += 1
    share = max(0.05, 1 / state[_SECONDS])
    balance = (highest + lowest) / (highest - lowest + 1e-30)
    state[_BALANCE] += share * (balance - state[_BALANCE])
    if state[_SIGN] * state[_BALANCE] < -0.05 or not state[_SIGN]:
        state[_SIGN] = 1.0 if state[_BALANCE] >= 0 else -1.0
    height, usual = (highest if state[_SIGN] > 0 else -lowest), state[_HEIGHT]
    if height > 0:
        step = 1 + share
        state[_HEIGHT] = min(max(height, usual / step), usual * step) if usual else height
    return state[_SIGN]


@kernel
def remove_heartbeat(
    remover: Remover, leads: Floats, ecg_peaks: Floats, delayed: Floats, removed: Floats
) -> None:
    """Clean the samples, by lead and second, in place. `ecg_peaks` is empty without an ECG.

    What a second holds of a beat that peaks in the next stays in. `delayed` gets the samples a
    second later, free of that too. For each second, `removed` is raised to the power taken out.
    """
    previous, searched, search_state, residuals, peaks, shapes, learned = remover
    count, rate, earlier, present = len(leads), leads.shape[2], peaks[2], peaks[3]
    for row in range(leads.shape[1]):
        before = _ECG if np.isnan(earlier[MAX_PEAKS]) else int(earlier[MAX_PEAKS])
        source = _ECG
        if not (len(ecg_peaks) > 0 and ecg_peaks[row, MAX_PEAKS] > 0):
            for lead in range(count):
                _find(leads[lead, row], searched[lead], search_state[lead], peaks[lead])
            source = before if before < count else 0
            if search_state[1 - source, _CREST] > _CLEARER * search_state[source, _CREST]:
                source = 1 - source
        copy(present, earlier)
        copy(ecg_peaks[row] if source == _ECG else peaks[source], present)
        earlier[MAX_PEAKS] = source
        if source != before:  # the peaks of two sources do not come at the same time
            learned[:] = 0

        found = False
        for lead in range(count):
            residual, shape = residuals[lead], shapes[lead]
            _append(residual, leads[lead, row])
            for k in range(MAX_PEAKS):
                _subtract(residual[rate:], shape, earlier[k] - 1)
                _subtract(residual[rate:], shape, present[k])
                _subtract(residual[:rate], shape, present[k] + 1)
            if learned[lead] >= _MIN_BEATS and _has_a_peak(shape, learned[lead]):
                own = source == lead and present[MAX_PEAKS] > 0
                found |= source == _ECG or (own and _looks_like_a_heartbeat(shape))
        if found:  # a shape is out of date after an electrode has come off, or joined the other
            left = _variance(residuals[0, rate:], residuals[1, rate:], count)
            found = left <= _MAX_GROWTH * _variance(leads[0, row], leads[-1, row], count)
        for lead in range(count):
            residual, second = residuals[lead], leads[lead, row]
            if found:
                removed[row] = max(removed[row], _mean_square_between(second, residual[rate:]))
                copy(residual[:rate], previous[lead])
                copy(residual[rate:], second)
            copy(previous[lead], delayed[lead, row])
            copy(second, previous[lead])
            for k in range(MAX_PEAKS):
                learned[lead] += _learn(residual, shapes[lead], earlier[k], learned[lead])


@summing_kernel
def _variance(first: Floats, second: Floats, count: int) -> float:
    """Of the one lead, or of the first minus the second."""
    total = squares = 0.0
    for i in range(len(first)):
        value = first[i] - first[0] - (second[i] - second[0] if count == 2 else 0.0)
        total, squares = total + value, squares + value**2
    return squares / len(first) - (total / len(first)) ** 2


@summing_kernel
def _mean_square_between(first: Floats, second: Floats) -> float:
    squares = 0.0
    for i in range(len(first)):
        squares += (first[i] - second[i]) ** 2
    return squares / len(first)


@kernel
def _subtract(second: Floats, shape: Floats, peak: float) -> None:
    if np.isnan(peak):
        return
    rate = len(second)
    first = max(0, int(np.ceil((peak - _BEFORE / _SHAPE_HZ) * rate)))
    for i in range(first, min(rate, int((peak + _AFTER / _SHAPE_HZ) * rate))):
        second[i] -= _between(shape, (i / rate - peak) * _SHAPE_HZ + _BEFORE)


@kernel
def _between(values: Floats, position: float) -> float:
    below = int(position)
    # An index without a sign is not checked for counting from the end.
    first, second = values[np.uint64(below)], values[np.uint64(below + 1)]
    return first + (position - below) * (second - first)


@kernel
def _learn(residual: Floats, shape: Floats, peak: float, count: float) -> bool:
    """Add to the shape what its subtraction left around one peak, less the trend beneath."""
    rate = len(residual) // 2
    start, step = peak * rate - _BEFORE * rate / _SHAPE_HZ, rate / _SHAPE_HZ
    if not start >= 0 or np.isnan(residual[0] + residual[-1]):
        return False
    share, last = 1 / min(count + 1, _MEMORY_BEATS), len(shape) - 1
    level = _between(residual, start)
    slope = (_between(residual, start + last * step) - level) / last
    for k in range(1, last):
        left = _between(residual, start + k * step) - level - k * slope
        shape[k] += share * min(max(left, -_MAX_CORRECTION_MICROVOLTS), _MAX_CORRECTION_MICROVOLTS)
    return True


@kernel
def _has_a_peak(shape: Floats, beats: float) -> bool:
    """Without a heartbeat the shape is a mean of unrelated EEG, and is better not subtracted."""
    reach, sharpest = round(_PEAK_HALF_WIDTH_SECONDS * _SHAPE_HZ), 0.0
    for k in range(_BEFORE - 3 * reach, _BEFORE + 3 * reach):
        sharpest = max(sharpest, abs(shape[k] - 0.5 * (shape[k - reach] + shape[k + reach])))
    return sharpest > _CHANCE_PEAK_MICROVOLTS / np.sqrt(min(beats, 2 * _MEMORY_BEATS))


@kernel
def _looks_like_a_heartbeat(shape: Floats) -> bool:
    """A peak under 50 ms wide with little after it. A discharge is wider, or has a large wave."""
    height, reach = shape[_BEFORE], round(_PEAK_HALF_WIDTH_SECONDS * _SHAPE_HZ)
    narrow = (shape[_BEFORE - reach] + shape[_BEFORE + reach]) / height < 0.7
    largest = 0.0
    for k in range(_BEFORE + 3 * reach, len(shape)):
        largest = max(largest, abs(shape[k]))
    return narrow and largest < 0.5 * abs(height)
