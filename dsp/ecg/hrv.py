"""LF and HF from a window of beats, after Nano et al., as docs/reference/methods.md describes."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, dot, kernel, ranked
from .burg import burg, power_below

WINDOW_SECONDS = 330
MIN_RR, MAX_RR = 0.3, 2.0
HrvReason = Literal["warming_up", "too_few_beats", "irregular", "ectopy", "fixed_rate", "no_ecg"]

_RESAMPLED_HZ = 4
_ORDER = 24
"""Order 16 cannot tell a rhythm at 0.05 Hz from one at 0.18 Hz well enough."""
_LF_HZ, _HF_HZ, _TOP_HZ = 0.04, 0.15, 0.4
_STEP_HZ = 0.005
_MIN_COVERED = 0.8
_MAX_HOLE_SECONDS = 30
_MAX_ECTOPIC = 0.12
"""A share of the intervals. An ectopic beat spoils two, so this is 6% of the beats."""
_MAX_UNPREDICTABLE = 0.075
_PACED_JITTER_SECONDS = 0.003
"""A pacemaker whose rate was changed has slow power, but holds each rate to within this."""
_MIN_SLOW_POWER = (12.0, 42.0)
"""In ms² below 0.15 Hz, with little and much jitter. A sinus node wanders; a pacemaker does not."""

_hanning = lru_cache(32)(np.hanning)


class Spectrum(NamedTuple):
    """Powers in ms², and as fractions of all the power above 0.04 Hz."""

    lf: float
    hf: float
    lf_nu: float
    hf_nu: float
    lf_hf_uncorrected: float


def variability(beats: Floats, odd: NDArray[np.bool_] | None = None) -> Spectrum | HrvReason:
    """The spectrum of a window's beat times, or why it has none. `odd` marks misshapen beats."""
    rr, times = np.diff(beats), beats[1:]
    possible = (rr >= MIN_RR) & (rr <= MAX_RR)
    if possible.sum() < 100 or rr[possible].sum() < _MIN_COVERED * WINDOW_SECONDS:
        return "too_few_beats"
    good = possible & ~_ectopic(rr)
    if odd is not None:
        good &= ~(odd[1:] | odd[:-1])
    surprise, spread = _unpredictable(rr[good]) if good.sum() > 50 else (0, 0)
    if surprise > _MAX_UNPREDICTABLE or surprise > max(_MAX_UNPREDICTABLE / 2, 0.93 * spread):
        return "irregular"
    if 1 - good.sum() / possible.sum() > _MAX_ECTOPIC:
        return "ectopy"
    rr, times = rr[good], times[good]
    if rr.sum() < _MIN_COVERED * WINDOW_SECONDS or np.diff(times).max() > _MAX_HOLE_SECONDS:
        return "too_few_beats"
    series = 1000 * np.interp(np.arange(times[0], times[-1], 1 / _RESAMPLED_HZ), times, rr)
    series -= series.mean()
    steps_only = all(
        _quantile(np.abs(rr[n:] - rr[:-n])) < _PACED_JITTER_SECONDS for n in (3, 7, 12)
    )
    least = min(max(0.1 * series.var(), _MIN_SLOW_POWER[0]), _MIN_SLOW_POWER[1])
    if steps_only or _slow_power(series, _hanning(len(series))) < least:
        return "fixed_rate"
    return _spectrum(series, 1 / rr.mean())


def _quantile(values: Floats, share: float = 0.5) -> float:
    """As numpy's, which takes ten times as long on a few hundred values."""
    ordered, position = np.sort(values), share * (len(values) - 1)
    below, above = ordered[math.floor(position)], ordered[math.ceil(position)]
    return float(below + position % 1 * (above - below))


def _ectopic(rr: Floats) -> NDArray[np.bool_]:
    """The paper's rule, what is out of line with its neighbours, and the pause after either."""
    early = np.concatenate(([False], (rr[1:] < 0.6 * rr[:-1]) & (rr[:-1] <= MAX_RR)))
    around = _medians_of_seven(np.concatenate((rr[3:0:-1], rr, rr[-2:-5:-1])))
    apart = np.abs(rr / around - 1)
    # Deep breathing moves every interval, an ectopic beat only two: the limit follows the rest.
    stray = apart > min(max(4 * _quantile(apart, 0.6), 0.08), 0.3)
    change = np.log(rr[1:] / rr[:-1])
    # In bigeminy every interval is out of line, so none stands out. It goes short, long, short.
    zigzag = np.concatenate(([False], (change[:-1] < -0.25) & (change[1:] > 0.25), [False]))
    premature = early | zigzag | (stray & (rr < around))
    return stray | premature | np.concatenate(([False], premature[:-1]))


@kernel
def _medians_of_seven(values: Floats) -> Floats:
    out = np.empty(len(values) - 6)
    for i in range(len(out)):
        seven = values[i : i + 7]
        out[i] = ranked(seven, len(seven) // 2)
    return out


def _unpredictable(rr: Floats) -> tuple[float, float]:
    """How far a typical interval is from what the last few foretell, and from the mean.

    Breathing, however deep, can be foretold, and fibrillation cannot.
    """
    centred = rr - rr.mean()
    errors = np.convolve(centred, burg(centred, 6)[0], "valid")
    surprise, spread = (1.48 * _quantile(np.abs(x - _quantile(x))) for x in (errors, centred))
    return float(surprise / rr.mean()), float(spread / rr.mean())


@kernel
def _slow_power(series: Floats, taper: Floats) -> float:
    """By Goertzel's recursion: few bins are needed, and an FFT of an odd length is slow."""
    count = math.ceil(_HF_HZ / _RESAMPLED_HZ * len(series))
    factors, last, before = np.empty(count), np.zeros(count), np.zeros(count)
    for k in range(count):
        factors[k] = 2 * math.cos(2 * math.pi * k / len(series))
    for i in range(len(series)):
        tapered = series[i] * taper[i]
        for k in range(count):
            last[k], before[k] = tapered + factors[k] * last[k] - before[k], last[k]
    power = 0.0
    for k in range(count):
        power += last[k] ** 2 + before[k] ** 2 - factors[k] * last[k] * before[k]
    return 2 * power / (len(series) * dot(taper, taper))


def _spectrum(series: Floats, beat_hz: float) -> Spectrum:
    steps = round(max(_TOP_HZ, beat_hz / 2) / _STEP_HZ)
    edges = np.arange(round(_LF_HZ / _STEP_HZ), steps + 1) * _STEP_HZ
    powers = np.diff(power_below(*burg(series, _ORDER), edges / _RESAMPLED_HZ))
    hz = edges[1:] - _STEP_HZ / 2
    low, high = hz < _HF_HZ, (hz > _HF_HZ) & (hz < _TOP_HZ)
    uncorrected = powers[low].sum() / powers[high].sum()
    # Straight lines between beats are a low-pass filter: at 60 a minute they lose a third of the
    # power at 0.25 Hz, and LF/HF would follow the heart rate.
    powers /= np.sinc(np.minimum(hz / beat_hz, 0.5)) ** 4
    lf, hf, total = float(powers[low].sum()), float(powers[high].sum()), math.fsum(powers)
    return Spectrum(lf, hf, lf / total, hf / total, float(uncorrected))
