"""Spindles and arousals, sought with hindsight in blocks that do not depend on each other."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scoring.hypnogram import SLEEP, Hypnogram

Kind = Literal["spindle", "arousal", "possible_arousal"]
"""The last is only a candidate, too slight to count unless the heart speeds up with it."""
HeartRates = Callable[[int, int], Sequence[float]]
"""Those of the seconds from the first up to the last. NaN where there is none."""

BLOCK_SECONDS, MARGIN_SECONDS = 300, 30
_RATE = 32
"""Of the bands' envelopes."""
_SPINDLE_SECONDS = 0.4, 3.0
_SPINDLE_EDGE, _SPINDLE_PEAK, _SPINDLE_MICROVOLTS = 1.7, 2.9, 4.0
"""The first two are multiples of the envelope's median."""
_BREATH_HZ = np.arange(0.1, 0.7, 0.001)
"""From 6 to 42 breaths a minute."""
_TRAIN_SECONDS, _TRAIN_RAYLEIGH, _IN_STEP_SECONDS = 90, 15.0, 0.6
_AROUSAL_SECONDS, _SLEEP_BEFORE_SECONDS = 3.0, 10
_FAST_RISE, _ALPHA_RISE, _ALPHA_SHARE_RISE = 1.3, 3.0, 2.0
_SLIGHT_RISE, _LARGE_SHARE_RISE = 1.2, 4.0
_LEAST_RISES: dict[Kind, tuple[float, float]] = {"arousal": (1, 5.5), "possible_arousal": (0.55, 1)}
"""A level of `_rise`, and the least area above it in seconds. A slight rise must last longer than
a large one to be no chance."""
_HEART_RISE = 1.12
_HEART_BEFORE, _HEART_AFTER = (-5, 0), (4, 16)
"""In seconds from an arousal's start. A reading's heart rate is the mean of the 10 s before it."""
_AROUSAL_EDGE = 0.25
_LIVE_SLEEP_WITHIN_SECONDS = 60

_Floats = NDArray[np.float64]


class Transient(NamedTuple):
    kind: Kind
    t: float
    duration_s: float
    frequency_hz: float | None = None
    """A spindle's."""


def in_block(samples: _Floats, rate: float, begin: int) -> list[Transient]:
    """The candidates that start in the block. `samples` also has a margin on either side of it."""
    present = np.abs(samples) < 1e9
    if not present.any():
        return []
    filled = samples
    if not present.all():
        filled = np.interp(np.arange(len(samples)), np.flatnonzero(present), samples[present])
    levelled = np.linspace(-filled[0], -filled[-1], len(filled))
    levelled += filled
    spectrum, hz = np.fft.rfft(levelled), _frequencies(len(samples), rate)
    size = round(len(samples) / rate * _RATE)

    def band(low: float, high: float) -> NDArray[np.complex128]:
        """Its analytic signal in µV, shifted down by `low` - 1 Hz. Each edge is 1 Hz wide."""
        first, last = np.searchsorted(hz, [low - 1, high + 1])
        taper = np.clip(np.minimum(hz[first:last] - low, high - hz[first:last]) + 0.5, 0, 1)
        return np.fft.ifft(spectrum[first:last] * taper, size) * 2 * size / len(samples)

    # A dead lead must not set the level that a live one is compared with.
    at = (np.arange(size) * rate / _RATE).astype(int).clip(max=len(samples) - 2)
    alive = _mean((filled[at + 1] != filled[at]) & present[at], 1) > 0.2
    if not alive.any():
        return []
    slow, alpha, beta, gamma, both = (
        _power(band(*edges)) for edges in ((1, 7), (7.5, 11), (17, 30), (30, 45), (17, 45))
    )
    spindles = _without_machines(list(_spindles(band(10.7, 16.3), alpha, both, alive)))
    found = [*spindles, *_arousals(slow, alpha, beta, gamma, alive)]
    return [
        each._replace(t=round(begin + each.t - MARGIN_SECONDS, 2))
        for each in sorted(found, key=lambda each: each.t)
        if 0 <= each.t - MARGIN_SECONDS < BLOCK_SECONDS
    ]


@lru_cache(1)
def _frequencies(size: int, rate: float) -> _Floats:
    return np.asarray(np.fft.rfftfreq(size, 1 / rate), np.float64)


def regular_rate(hr: float | None, hrv_reason: str | None) -> float:
    """A reading's heart rate, or NaN. In fibrillation it also rises by chance."""
    return np.nan if hr is None or hrv_reason == "irregular" else hr


def during_sleep(
    candidates: Sequence[Transient],
    scored: Hypnogram,
    offset: float,
    usable: Callable[[float], bool],
    heart_rates: HeartRates = lambda first, last: (),
) -> list[Transient]:
    """A spindle needs clean EEG that is not wake or REM. An arousal needs sleep around it."""
    starts = np.array([each.t for each in candidates]) - offset
    if scored.origin == "live":
        # The live state follows late, and often reads sleep that arousals break up as wake.
        within = _LIVE_SLEEP_WITHIN_SECONDS
        earlier = np.arange(-within, within + 1, scored.epoch_s)
    else:
        # An arousal in the first half of an epoch can make it one of wake.
        earlier = np.array([_SLEEP_BEFORE_SECONDS, max(_SLEEP_BEFORE_SECONDS, scored.epoch_s / 2)])
    now = scored.at(starts)
    slept = np.isin(scored.at(starts[:, None] - earlier), SLEEP).sum(axis=1) > 0
    kept = []
    for each, stage, asleep in zip(candidates, now.tolist(), slept.tolist(), strict=True):
        if each.kind == "spindle":
            in_sleep = stage not in ("W", "R") and (stage in SLEEP or scored.origin == "live")
            kept += [each] * (in_sleep and usable(each.t + each.duration_s / 2))
        else:
            clean = sum(usable(max(0, each.t - n - 1)) for n in range(_SLEEP_BEFORE_SECONDS))
            kept += [each] * (asleep and 2 * clean > _SLEEP_BEFORE_SECONDS)
    return list(_confirmed(kept, heart_rates))


def _confirmed(events: Sequence[Transient], heart_rates: HeartRates) -> Iterator[Transient]:
    """A possible arousal counts if it is apart from the clear ones, and the heart speeds up."""
    clear = [each for each in events if each.kind == "arousal"]
    firsts = np.array([each.t for each in clear]) - _SLEEP_BEFORE_SECONDS
    lasts = np.array([each.t + each.duration_s for each in clear]) + _SLEEP_BEFORE_SECONDS
    for each in events:
        if each.kind != "possible_arousal":
            yield each
        elif not np.any((firsts < each.t + each.duration_s) & (each.t < lasts)):
            before, after = (
                [hr for hr in heart_rates(*(max(0, int(each.t) + n) for n in span)) if hr > 0]
                for span in (_HEART_BEFORE, _HEART_AFTER)
            )
            if max(after, default=0) > _HEART_RISE * min(before, default=np.inf):
                yield each._replace(kind="arousal")


def _spindles(
    sigma: NDArray[np.complex128], alpha: _Floats, beta: _Floats, alive: NDArray[np.bool_]
) -> Iterator[Transient]:
    envelope = _mean(np.sqrt(_power(sigma)), 0.2)
    usual, usual_beta = np.median(envelope[alive]), np.median(beta[alive])
    stretches = _stretches(envelope > _SPINDLE_EDGE * usual)
    peaks = np.maximum.reduceat(envelope, stretches[:, 0])  # what lies between them is lower
    high = peaks >= max(_SPINDLE_PEAK * usual, _SPINDLE_MICROVOLTS)
    high &= np.diff(stretches)[:, 0] >= _SPINDLE_SECONDS[0] * _RATE
    for (first, last), peak in zip(stretches[high].tolist(), peaks[high].tolist(), strict=True):
        # The tails of a large one would else count towards its length.
        within = np.flatnonzero(envelope[first:last] > 0.25 * peak)
        part = slice(first + within[0], first + within[-1] + 1)
        seconds, power = (part.stop - part.start) / _RATE, np.mean(envelope[part] ** 2)
        # Muscle, a sharp wave or alpha raise the bands beside it as well.
        narrow = power > max(alpha[part].mean(), 3 * (beta[part].mean() - usual_beta))
        if narrow and alive[part].all() and _SPINDLE_SECONDS[0] <= seconds <= _SPINDLE_SECONDS[1]:
            turn = np.angle(np.vdot(sigma[part][:-1], sigma[part][1:]))
            hz = round(float(9.7 + turn / (2 * np.pi) * _RATE), 1)
            yield Transient("spindle", float(part.start / _RATE), round(float(seconds), 2), hz)


def _without_machines(bursts: list[Transient]) -> list[Transient]:
    """Drop those that keep time for minutes, as a rattle does with each breath of a ventilator.

    Spindles also come every few seconds, but soon fall out of step. Rayleigh's statistic is about
    1 for bursts at random times, and their number if they all keep to one period.
    """
    if len(bursts) <= _TRAIN_RAYLEIGH:
        return bursts
    middles = np.array([each.t + each.duration_s / 2 for each in bursts])
    phases = np.exp(2j * np.pi * middles[:, None] * _BREATH_HZ)
    kept = []
    for burst, middle, own in zip(bursts, middles, phases, strict=True):
        near = phases[slice(*middles.searchsorted(middle + np.array([-1, 1]) * _TRAIN_SECONDS))]
        sums = near.sum(axis=0)
        best = _power(sums).argmax()
        out_of_step = abs(np.angle(own[best] / sums[best])) / (2 * np.pi * _BREATH_HZ[best])
        if abs(sums[best]) ** 2 / len(near) < _TRAIN_RAYLEIGH or out_of_step > _IN_STEP_SECONDS:
            kept.append(burst)
    return kept


def _arousals(
    slow: _Floats, alpha: _Floats, beta: _Floats, gamma: _Floats, alive: NDArray[np.bool_]
) -> Iterator[Transient]:
    """Fast activity or alpha must rise over the 20 s before, and stay raised."""
    step = _RATE // 4
    slow, alpha, beta, gamma = (
        _mean(power, 1.5)[::step] + 1e-3 for power in (slow, alpha, beta, gamma)
    )
    # In a sum, beta would hide the weaker gamma, where the muscle activity of an arousal shows.
    fast = np.sqrt(beta * gamma)
    features = np.array([fast, fast / slow, alpha, alpha / slow])
    before, shortest, alive = 4 * _SLEEP_BEFORE_SECONDS, round(4 * _AROUSAL_SECONDS), alive[::step]
    # The smoothing lets a rise begin early, so the last second is left out.
    windows = np.lib.stride_tricks.sliding_window_view(features, 2 * before, axis=1)
    ordered = np.sort(windows[:, ::2, ::2], axis=2)  # several times faster than np.median
    baselines = (ordered[..., before // 2 - 1] + ordered[..., before // 2]).repeat(2, axis=1) / 2

    features, baselines, lead = np.log(features), np.log(baselines), 2 * before + 4
    onsets = _rise(features[:, lead:] - baselines[:, : features.shape[1] - lead])
    firsts = np.flatnonzero(onsets > min(_LEAST_RISES.values())[0]) + lead
    dead = np.cumsum(np.concatenate([[0], ~alive]))
    firsts = firsts[dead[np.minimum(firsts + shortest, len(alive))] == dead[firsts - before]]
    # A dead lead would have lowered the baseline.
    firsts = firsts[dead[firsts] - dead[firsts - lead] <= 0.2 * lead]

    steps = np.arange(4 * MARGIN_SECONDS)
    padded = np.pad(features, ((0, 0), (0, len(steps))), constant_values=np.nan)
    rises = _rise(padded[:, firsts[:, None] + steps] - baselines[:, firsts - lead, None])
    for kind, (level, least_area) in _LEAST_RISES.items():
        begun = rises[:, 0] > level
        yield from _lasting(kind, firsts[begun], rises[begun] / level, least_area)


def _lasting(
    kind: Kind, firsts: NDArray[np.intp], rises: _Floats, least_area: float
) -> Iterator[Transient]:
    """`rises` has a row from each of the `firsts` on, in quarters of a second."""
    # Each ends with the first whole second that is back at the baseline.
    raised = np.pad(rises > 1, ((0, 0), (0, 3)))
    calm = ~(raised[:, :-3] | raised[:, 1:-2] | raised[:, 2:-1] | raised[:, 3:])
    within = ~np.logical_or.accumulate(calm, axis=1)
    rises = np.where(within, rises, 1)
    lasting = np.sum(rises > 1, axis=1) > 0.75 * within.sum(axis=1)
    lasting &= np.sum(rises - 1, axis=1) / 4 >= least_area

    free = 0
    for first, rise in zip(firsts[lasting].tolist(), rises[lasting], strict=True):
        if first < free:
            continue
        # The slight rise around a large one would else count towards its length.
        start, last = np.flatnonzero(rise > max(1, _AROUSAL_EDGE * rise.max()))[[0, -1]].tolist()
        if (seconds := (last + 1 - start) / 4 - 0.5) >= _AROUSAL_SECONDS:
            free = first + last + 1 + 4 * _SLEEP_BEFORE_SECONDS
            yield Transient(kind, float((first + start) / 4), seconds)


def _rise(log_ratios: _Floats) -> _Floats:
    """The largest of three kinds of rise, on a log scale on which 1 is just enough."""
    fast, fast_share, alpha, alpha_share = log_ratios
    # A K-complex raises alpha too, but not against the slow waves.
    by_alpha = np.minimum(alpha / np.log(_ALPHA_RISE), alpha_share / np.log(_ALPHA_SHARE_RISE))
    # Out of deep sleep, the slow waves may vanish while fast activity rises only a little.
    by_share = np.minimum(fast / np.log(_SLIGHT_RISE), fast_share / np.log(_LARGE_SHARE_RISE))
    return np.maximum(fast / np.log(_FAST_RISE), np.maximum(by_alpha, by_share))


def _power(signal: NDArray[np.complex128]) -> _Floats:
    return signal.real**2 + signal.imag**2


def _mean(values: NDArray[np.float64] | NDArray[np.bool_], seconds: float) -> _Floats:
    width = round(seconds * _RATE) | 1
    return np.convolve(values, np.ones(width) / width, "same")


def _stretches(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
