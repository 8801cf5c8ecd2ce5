"""What the model sees: running means of each second's evidence.

Every feature is a ratio or a share of time, so none changes with the amplifier's gain. "Narrow" and
"broad" are the two sets of bands in levels.py. docs/reference/methods.md lists the features.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Record, copy, kernel, new_record
from ..spindles import BURST_BANDS
from .levels import BROAD, BROAD_HZ, LEVEL_COUNT, NARROW, NARROW_HZ

# Time constants, in seconds.
RECENT_SECONDS = 12
_QUICK, _SPREAD, _USUAL, _HISTORY, _RANGE, _HALF_KNOWN = 4, 25, 120, 3600, 1800, 600
_SPINDLES, _MUSCLE, _LARGE_WAVES, _ALPHA_PEAK = (40, 240), (6, 20, 120), (20, 120), (12, 120)

_RANGE_BIAS = 5.0
"""A band's low level follows a fall this much faster than a mean would, and a rise slower."""
_LARGE_WAVE_DECADES = (0.25, 0.4)
"""Of a second's swing over the usual one. The second is about a K-complex."""
_THETA_BANDS, _ALPHA_BANDS, _SIGMA_BANDS, _REFERENCE_BANDS = (3, 5), (5, 10), (10, 13), (3, 13)
"""Ranges of narrow bands: 3 to 5.5, 5.5 to 13, 13 to 20.5, and all of these."""


def _names(feature: str, bands: tuple[tuple[float, float], ...]) -> list[str]:
    return [f"{feature}_{low:g}_{high:g}_hz" for low, high in bands]


FEATURES = (
    *_names("shape", NARROW_HZ),
    *(
        name
        for feature in ("change", "spread", "over_mean", "over_low", "over_high")
        for name in _names(feature, BROAD_HZ)
    ),
    *(f"{kind}_{seconds}_s" for kind in ("spindles", "slow_spindles") for seconds in _SPINDLES),
    *(f"{kind}_{seconds}_s" for kind in ("large_waves", "k_complexes") for seconds in _LARGE_WAVES),
    *(f"alpha_peak_{seconds}_s" for seconds in _ALPHA_PEAK),
    *(f"muscle_{seconds}_s" for seconds in _MUSCLE),
    "history",
)
"""In the order of `fill_features`."""


class History(NamedTuple):
    """This patient's mean, low and high level in each broad band, over so many seconds."""

    seconds: int = 0
    mean: tuple[float, ...] = (0.0,) * BROAD
    low: tuple[float, ...] = (0.0,) * BROAD
    high: tuple[float, ...] = (0.0,) * BROAD


def new_means() -> Record:
    """`seconds` had EEG, and `clean_seconds` usable EEG, since the signal was last lost."""
    broad = np.zeros(BROAD)
    return new_record(
        seconds=0,
        clean_seconds=0,
        recent=np.zeros(LEVEL_COUNT),
        quick=broad,
        spread_mean=broad,
        spread_square=broad,
        spindles=np.zeros((BURST_BANDS, len(_SPINDLES))),
        usual_swing=0.0,
        large_waves=np.zeros((len(_LARGE_WAVE_DECADES), len(_LARGE_WAVES))),
        alpha_peak=np.zeros(len(_ALPHA_PEAK)),
        usual_muscle=0.0,
        muscle=np.zeros(len(_MUSCLE)),
        history=new_record(seconds=0, mean=broad, low=broad, high=broad)[0],
    )


def history_of(means: Record) -> History:
    seconds, *levels = means["history"].item()
    return History(seconds, *(tuple(each.tolist()) for each in levels))


@kernel
def forget(means: Record) -> None:
    """The next second replaces every mean but the history."""
    means.seconds = means.clean_seconds = 0


@kernel
def add_second(means: Record, evidence: Record) -> None:
    if evidence.suppressed or math.isnan(evidence.muscle):
        return
    # Muscle counts in unusable seconds too, since a movement is a sign of waking.
    means.seconds += 1
    means.usual_muscle += (evidence.muscle - means.usual_muscle) / min(means.seconds, _USUAL)
    rise = min(max(evidence.muscle - means.usual_muscle, 0.0), 2.0)
    for k in range(len(_MUSCLE)):
        means.muscle[k] = _share(means.muscle[k], rise, means.seconds, _MUSCLE[k])
    if not math.isnan(evidence.levels[0]):
        means.clean_seconds += 1
        _add_levels(means, evidence.levels)
        _add_waves(means, evidence)


@kernel
def _share(mean: float, value: float, count: int, seconds: int) -> float:
    """A running mean that begins at zero, so that one early event is not taken for many."""
    mean = mean if count > 1 else 0.0
    return mean + (value - mean) / min(count + seconds // 2, seconds)


@kernel
def _add_levels(means: Record, levels: Floats) -> None:
    count, history = means.clean_seconds, means.history
    for k in range(LEVEL_COUNT):
        means.recent[k] += (levels[k] - means.recent[k]) / min(count, RECENT_SECONDS)
    history.seconds += 1
    range_step = 1 / min(max(1, history.seconds - RECENT_SECONDS), _RANGE)
    fast, slow = min(1.0, range_step * _RANGE_BIAS), range_step / _RANGE_BIAS
    if history.seconds <= 2 * RECENT_SECONDS:  # the recent level is still settling
        fast = slow = 1.0
    for k in range(BROAD):
        level, recent = levels[NARROW + k], means.recent[NARROW + k]
        means.quick[k] += (level - means.quick[k]) / min(count, _QUICK)
        means.spread_mean[k] += (level - means.spread_mean[k]) / min(count, _SPREAD)
        means.spread_square[k] += (level**2 - means.spread_square[k]) / min(count, _SPREAD)
        history.mean[k] += (level - history.mean[k]) / min(history.seconds, _HISTORY)
        history.low[k] += (recent - history.low[k]) * (fast if recent < history.low[k] else slow)
        history.high[k] += (recent - history.high[k]) * (fast if recent > history.high[k] else slow)


@kernel
def _add_waves(means: Record, evidence: Record) -> None:
    count, levels = means.clean_seconds, evidence.levels
    swing = means.usual_swing if math.isnan(evidence.swing) else evidence.swing
    means.usual_swing += (swing - means.usual_swing) / min(count, _USUAL)
    beside = (_mean(levels, _THETA_BANDS) + _mean(levels, _SIGMA_BANDS)) / 2
    peak = -math.inf
    for k in range(_ALPHA_BANDS[0], _ALPHA_BANDS[1]):
        peak = max(peak, levels[k] - beside)
    for k in range(2):
        means.alpha_peak[k] += (peak - means.alpha_peak[k]) / min(count, _ALPHA_PEAK[k])
        for kind in range(2):
            burst = evidence.spindles[evidence.views - 1, kind]
            means.spindles[kind, k] = _share(means.spindles[kind, k], burst, count, _SPINDLES[k])
            large = 0.5 + 0.5 * math.tanh(
                6 * (swing - means.usual_swing - _LARGE_WAVE_DECADES[kind])
            )
            before = means.large_waves[kind, k]
            means.large_waves[kind, k] = _share(before, large, count, _LARGE_WAVES[k])


@kernel
def _mean(levels: Floats, bands: tuple[int, int]) -> float:
    total = 0.0
    for k in range(bands[0], bands[1]):
        total += levels[k]
    return total / (bands[1] - bands[0])


@kernel
def fill_features(means: Record, out: Floats) -> None:
    reference, history = _mean(means.recent, _REFERENCE_BANDS), means.history
    for k in range(NARROW):
        out[k] = means.recent[k] - reference
    for k in range(BROAD):
        recent, band = means.recent[NARROW + k], out[NARROW + k :: BROAD]
        band[0] = means.quick[k] - recent
        band[1] = math.sqrt(max(0.0, means.spread_square[k] - means.spread_mean[k] ** 2))
        band[2] = recent - history.mean[k]
        band[3] = recent - history.low[k]
        band[4] = recent - history.high[k]
    rest = out[NARROW + 5 * BROAD :]
    for k in range(4):
        rest[k] = math.sqrt(means.spindles[k // 2, k % 2])
        rest[4 + k] = means.large_waves[k // 2, k % 2]
    copy(means.alpha_peak, rest[8:])
    copy(means.muscle, rest[10:])
    out[-1] = history.seconds / (history.seconds + _HALF_KNOWN)
