"""Finding what could be a QRS complex, and measuring it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, copy, dot, extremes, kernel, ranked, total
from ..core.design import butterworth
from ..core.filters import cascade, filter_second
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
_RAW, _WIDE, _POWER, _ENVELOPE = range(4)
"""The rows of the window, which holds the last four seconds. The last two are of the QRS band."""


class Candidate(NamedTuple):
    t: float
    """The middle of its energy, in seconds from the start."""
    height: float
    """Its rms from 8 to 24 Hz, in µV."""
    sharpness: float
    """Its steepest slope over its size, which is lower the wider a wave is."""
    one_sided: bool
    """Whether it only rises or only falls, and returns."""


def shape_size(rate: int) -> int:
    return 2 * round(_SHAPE_SECONDS * rate) + 1


def new_buffers(rate: int) -> tuple[Floats, Floats, Floats]:
    """The window; the filters as they are and as they were a second ago; and rows to work in."""
    wide = (
        butterworth(1, 0.8, "highpass", rate),
        butterworth(2, min(40, 0.45 * rate), "lowpass", rate),
    )
    designs = (
        notches(rate) if rate >= 100 else np.empty((0, 6)),
        butterworth(2, (8, 24), "bandpass", rate),
        np.vstack(wide),
    )
    filters = np.array([[cascade(design) for design in designs]] * 2)
    return np.zeros((4, _WINDOW_SECONDS * rate)), filters, np.full((4, 3 * rate), np.nan)


@kernel
def samples_apart(rate: int) -> int:
    return round(_APART_SECONDS * rate)


@kernel
def take_second(
    second: Floats, window: Floats, filters: Floats, work: Floats
) -> tuple[bool, float]:
    """Whether it is complete, and the noise: the envelope's lower third over the last 2 s."""
    rate, size, raw = len(second), window.shape[1], work[0]
    copy(raw[rate : 2 * rate], raw)
    copy(raw[2 * rate :], raw[rate:])
    copy(second, raw[2 * rate :])
    if _bridge_lone_spikes(raw[rate:], int(_LONE_SPIKE_SECONDS * rate)):
        # It began in the second before, which is filtered again without it.
        copy(filters[1].ravel(), filters[0].ravel())
        _filter(raw[: 2 * rate], window, filters[0], work)
    copy(filters[0].ravel(), filters[1].ravel())
    for row in range(len(window)):
        for first in range(rate, size, rate):  # in pieces that do not overlap, which is faster
            copy(window[row, first : first + rate], window[row, first - rate : first])
    complete = _filter(raw[rate:], window, filters[0], work)

    step, spaced = max(1, rate // 16), work[1]
    count, newest = (2 * rate + step - 1) // step, (rate + step - 1) // step
    for k in range(count):
        spaced[k] = window[_ENVELOPE, size - 2 * rate + k * step]
    both = ranked(spaced[:count], (count - 1) // 3)
    for k in range(newest):
        spaced[k] = window[_ENVELOPE, size - rate + k * step]
    # The second before may have been dead, which must not make this one's noise look like beats.
    return complete, max(both, 0.8 * ranked(spaced[:newest], (newest - 1) // 3))


@kernel
def _filter(raw: Floats, window: Floats, filters: Floats, work: Floats) -> bool:
    """Make the window's last second from the later of two raw seconds."""
    rate = len(raw) // 2
    first = window.shape[1] - rate
    smooth, notched, band = work[1, :rate], work[2, :rate], work[3, :rate]
    kept, wide, power = window[_RAW, first:], window[_WIDE, first:], window[_POWER, first:]
    _median(raw, round(_SPIKE_SECONDS * rate), smooth, work[2])
    complete = filter_second(filters[0], smooth, notched)
    if not complete:
        notched[0] = np.nan  # which resets the other two
    filter_second(filters[1], notched, band)
    if filter_second(filters[2], notched, wide):
        for i in range(rate):
            kept[i], power[i] = raw[rate + i], band[i] ** 2
    else:
        kept[:], wide[:], power[:] = 0.0, window[_WIDE, first - 1], 0.0
    _envelope(window[_POWER], round(_ENVELOPE_SECONDS * rate), window[_ENVELOPE, first:], work[1])
    return complete


@kernel
def _envelope(power: Floats, width: int, out: Floats, sums: Floats) -> None:
    """The root of the mean over `width`, for the last samples. A running sum would keep errors."""
    used = power[len(power) - len(out) - width + 1 :]
    a, b, c, d = used, used[1:], used[2:], used[3:]
    for i in range(len(used) - 3):
        sums[i] = (a[i] + b[i]) + (c[i] + d[i])
    out[:] = 0.0
    whole = width // 4 * 4
    for k in range(width):
        if k >= whole or k % 4 == 0:
            part = used[k:] if k >= whole else sums[k:]
            for i in range(len(out)):
                out[i] += part[i]
    for i in range(len(out)):
        out[i] = np.sqrt(out[i] * (1 / width))


@kernel
def _bridge_lone_spikes(raw: Floats, half: int) -> bool:
    """Bridge each narrow spike in the later of two seconds that has a flat line on both sides.

    That is an atrial pacing spike, which the amplifier's filters have made too wide for `_median`.
    Returns whether the earlier second has changed.
    """
    rate, earlier_changed = len(raw) // 2, False
    # At a low rate the peak can fall between two samples, and then one flank is as high as it.
    flank, flank_share = (half + 1) // 2, _FLANK_SHARE if half > 3 else 0.55
    first = rate - 2 * half
    before, middle, after = raw[first - half :], raw[first:], raw[first + half :]
    for n in range(rate):
        level = (before[n] + after[n]) / 2
        height, i = abs(middle[n] - level), first + n
        if height > _LONE_SPIKE_MICROVOLTS:
            lone = abs((raw[i - flank] + raw[i + flank]) / 2 - level) < flank_share * height
            for k in range(half, 2 * half + 1):
                lone &= max(abs(raw[i + k] - level), abs(raw[i - k] - level)) < _FLAT_SHARE * height
            if lone:
                raw[i - half + 1 : i + half] = level
                earlier_changed |= i - half + 1 < rate
    return earlier_changed


@kernel
def _median(raw: Floats, half: int, out: Floats, signal: Floats) -> None:
    """A running median of a few milliseconds, which removes a pacemaker's spikes."""
    rate, lag = len(out), 2 * half
    copy(raw[rate - lag :], signal)
    if np.isnan(dot(signal[:lag], signal)):
        signal[:lag] = raw[rate]
    if half == 1:  # the usual rates
        a, b, c = signal, signal[1:], signal[2:]
        for i in range(rate):
            out[i] = max(min(a[i], b[i]), min(max(a[i], b[i]), c[i]))
    else:
        for i in range(rate):
            out[i] = ranked(signal[i : i + lag + 1], half)
    newest = raw[rate:]
    for i in range(rate):
        out[i] += 0 * newest[i]  # a missing sample stays missing


@kernel
def next_candidate(window: Floats, now: int, first: int, end: int) -> tuple[int, Candidate]:
    """The next peak of the envelope among these samples of the recording, and the sample after it.

    The window ends at second `now`. If there is no peak, the height is zero.
    """
    size, raw, envelope = window.shape[1], window[_RAW], window[_ENVELOPE]
    rate = size // _WINDOW_SECONDS
    origin, apart = now * rate - size, samples_apart(rate)
    for i in range(max(1, first - origin), min(end - origin, size - 1)):
        height = envelope[i]
        if height < envelope[i + 1] or height <= envelope[i - 1] or height < _MIN_HEIGHT:
            continue
        if _exceeds(envelope[i - apart : i + apart + 1], height):
            continue
        # A step into or out of a dead line is a lead coming off or going on.
        after, before = raw[i : i + apart], raw[i - 2 * apart : i - apart]
        if _is_flat(after) or _is_flat(before):
            low, high = extremes(raw[i - apart - 1 : i + apart])
            if abs(after[-1] - before[-1]) > 0.7 * (high - low):
                continue
        wave = window[_WIDE, i - 2 * round(_ENVELOPE_LAG_SECONDS * rate) : i + 1]
        rise, fall = _rise_and_fall(wave)
        largest, steepest = max(rise, fall) + 1e-12, 0.0
        for k in range(1, len(wave)):
            steepest = max(steepest, abs(wave[k] - wave[k - 1]))
        t = (origin + i) / rate - _ENVELOPE_LAG_SECONDS
        one_sided = largest / (rise + fall + 1e-12) > _ONE_SIDED
        return origin + i + 1, Candidate(t, height, steepest / largest, one_sided)
    return end, Candidate(0.0, 0.0, 0.0, False)


@kernel
def _exceeds(values: Floats, level: float) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] > level
    return found


@kernel
def _is_flat(values: Floats) -> bool:
    for i in range(1, len(values)):  # noqa: SIM110 - numba has no generator expressions
        if values[i] != values[0]:
            return False
    return True


@kernel
def _rise_and_fall(wave: Floats) -> tuple[float, float]:
    (low, high), level = extremes(wave), (wave[0] + wave[-1]) / 2
    return high - level, level - low


@kernel
def locate(window: Floats, now: int, t: float, upward: bool, shape: Floats) -> tuple[float, float]:
    """A candidate's R peak's time, and how much more it rises than falls. It fills `shape`."""
    wide, rate = window[_WIDE], window.shape[1] // _WINDOW_SECONDS
    origin, reach = now * rate - len(wide), round(_REACH_SECONDS * rate)
    middle = min(round(t * rate) - origin, len(wide) - reach - 2)
    near = wide[middle - reach : middle + reach + 1]
    (low, high), level = extremes(near), (near[0] + near[-1]) / 2
    balance = (high + low - 2 * level) / (high - low + 1e-12)
    # Keep to the lead's usual side, so that the timing does not jump between R and S.
    up = balance > -0.6 if upward else balance > 0.6
    peak = middle - reach
    while wide[peak] != (high if up else low) and peak < middle + reach:
        peak += 1
    mean = 0.0
    for k in range(len(shape)):
        shape[k] = wide[min(peak - len(shape) // 2 + k, len(wide) - 1)]
        mean += shape[k]
    for k in range(len(shape)):
        shape[k] -= mean / len(shape)
    scale = 1 / (np.sqrt(dot(shape, shape)) + 1e-12)
    for k in range(len(shape)):
        shape[k] *= scale
    curve = wide[peak - 1] - 2 * wide[peak] + wide[peak + 1]
    shift = (wide[peak - 1] - wide[peak + 1]) / (2 * curve) if curve else 0.0
    index = origin + peak + max(-0.5, min(0.5, shift)) - round(_SPIKE_SECONDS * rate)
    return max(0.0, index / rate - _WIDE_LAG_SECONDS), balance


@kernel
def swing(window: Floats, now: int, t: float) -> float:
    """From the lowest to the highest point of the wave at `t`, in µV."""
    low, high = extremes(_around(window[_WIDE], now, t, 0.1))
    return high - low


@kernel
def mean_level(window: Floats, now: int, t: float) -> float:
    """Of the unfiltered signal, over 0.1 s. That is whole cycles of both 50 Hz and 60 Hz."""
    near = _around(window[_RAW], now, t, 0.05)
    return total(near) / len(near)


@kernel
def _around(row: Floats, now: int, t: float, seconds: float) -> Floats:
    """The samples within `seconds` of `t`, or the nearest ones that the window holds."""
    rate = len(row) // _WINDOW_SECONDS
    count, first = round(2 * seconds * rate), round((t - seconds - now) * rate) + len(row)
    first = max(0, min(first, len(row) - count))
    return row[first : first + count]
