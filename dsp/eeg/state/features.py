"""What the model sees: running means of each second's evidence.

Every feature is a ratio or a share of time, so none changes with the amplifier's gain. "Narrow" and
"broad" are the two sets of bands in levels.py. docs/reference/methods.md lists the features.
"""

import math

import numpy as np

from ...core.arrays import Floats, Record, kernel, new_record
from ..quality import GOOD
from ..spindles import BURST_BANDS
from ..waveform import HOP_SECONDS, SKEW
from .levels import BROAD, BROAD_HZ, LEVEL_COUNT, NARROW, NARROW_HZ
from .network import MAX_CELLS

# Time constants, in seconds.
RECENT_SECONDS = 12
_QUICK, _SWINGS, _WAVEFORM, _USUAL = 3, 25, 25, 120
_HISTORY, _HISTORY_RANGE, _HALF_KNOWN = 3600, 1800, 600
_RESTLESS = (12, 60)
_SPINDLES, _MUSCLE, _LARGE_WAVES, _ALPHA_PEAK = (40, 240), (6, 20, 120), (20, 120), (12, 120)

_RANGE_BIAS = 5.0
"""The low end of a range follows a fall this much faster than a mean would, and a rise slower."""
_LARGE_WAVE_DECADES = (0.25, 0.4)
"""Of a second's swing over the usual one. The second is about a K-complex."""
_RESTLESS_DECADES = 0.3
"""An unusable second with this much more muscle than usual is the patient's own movement."""
_THETA_BANDS, _ALPHA_BANDS, _SIGMA_BANDS, _REFERENCE_BANDS = (3, 5), (5, 10), (10, 13), (3, 13)
"""Ranges of narrow bands: 3 to 5.5 Hz, 5.5 to 13 Hz, 13 to 20.5 Hz, and all of these."""

_OF_BROAD_BANDS = (
    *("change", "dips", "bursts"),
    *("over_mean", "over_low", "over_high", "shape_over_low", "shape_over_high"),
)
_WAVEFORM_MEASURES = ("delta_rhythm", "periodicity", "sharpness", "broadband", "skew")
FEATURES = (
    *(f"shape_{low:g}_{high:g}_hz" for low, high in NARROW_HZ),
    *(f"{name}_{low:g}_{high:g}_hz" for low, high in BROAD_HZ for name in _OF_BROAD_BANDS),
    *(f"{kind}_{seconds}_s" for kind in ("spindles", "slow_spindles") for seconds in _SPINDLES),
    *(f"{kind}_{seconds}_s" for kind in ("large_waves", "k_complexes") for seconds in _LARGE_WAVES),
    *(f"alpha_peak_{seconds}_s" for seconds in _ALPHA_PEAK),
    *(f"muscle_{seconds}_s" for seconds in _MUSCLE),
    *(f"restless_{seconds}_s" for seconds in _RESTLESS),
    *_WAVEFORM_MEASURES,
    "history",
)
"""In the order of `fill_features`."""

StoredMeans = dict[str, list[float]]


def new_means() -> Record:
    """`seconds` had EEG, and `clean_seconds` usable EEG, since the signal was last lost."""
    return new_record(
        seconds=0,
        clean_seconds=0,
        windows=0,
        stale_seconds=0,
        recent=np.zeros(LEVEL_COUNT),
        quick=np.zeros(BROAD),
        swings=np.zeros((BROAD, 2)),
        spindles=np.zeros((BURST_BANDS, len(_SPINDLES))),
        usual_swing=0.0,
        large_waves=np.zeros((len(_LARGE_WAVE_DECADES), len(_LARGE_WAVES))),
        alpha_peak=np.zeros(len(_ALPHA_PEAK)),
        muscle_seconds=0,
        usual_muscle=0.0,
        muscle=np.zeros(len(_MUSCLE)),
        restless=np.zeros(len(_RESTLESS)),
        waveform=np.zeros(len(_WAVEFORM_MEASURES)),
        # For each broad band, this patient's mean level, and the range of its level and its shape.
        history_seconds=0,
        history_mean=np.zeros(BROAD),
        history_levels=np.zeros((BROAD, 2)),
        history_shapes=np.zeros((BROAD, 2)),
        # The network's own running means.
        cells=np.zeros(MAX_CELLS),
    )


def stored_means(means: Record) -> StoredMeans:
    return {name: np.ravel(means[name]).tolist() for name in means.dtype.names}


def restore_means(means: Record, stored: StoredMeans) -> None:
    """Those that are damaged, or from a release with other features, are learned again instead."""
    for name in means.dtype.names:
        values, is_count = np.array(stored.get(name, [])), means[name].dtype.kind == "i"
        least, most = (0, 2**31) if is_count else (-100, 100)
        if values.size != means[name].size or not ((least <= values) & (values < most)).all():
            return
    for name in means.dtype.names:
        means[name] = np.reshape(stored[name], means[name].shape)


@kernel
def forget(means: Record) -> None:
    """The next second replaces every mean but the history and the usual muscle activity."""
    means.seconds = means.clean_seconds = means.windows = 0


@kernel
def forget_history(means: Record) -> None:
    means.history_seconds = means.muscle_seconds = 0
    means.cells[:] = 0.0


@kernel
def add_second(means: Record, evidence: Record) -> None:
    if not means.clean_seconds:
        means.cells[:] = 0.0
    means.stale_seconds = means.stale_seconds + 1 if math.isnan(evidence.levels[0]) else 0
    if evidence.suppressed or math.isnan(evidence.muscle):
        return
    # Muscle counts in unusable seconds too, since a movement is a sign of waking.
    means.seconds, means.muscle_seconds = means.seconds + 1, means.muscle_seconds + 1
    means.usual_muscle += (evidence.muscle - means.usual_muscle) / min(means.muscle_seconds, _USUAL)
    rise = min(max(evidence.muscle - means.usual_muscle, 0.0), 2.0)
    for k in range(len(_MUSCLE)):
        means.muscle[k] = _share(means.muscle[k], rise, means.seconds, _MUSCLE[k])
    restless = 1.0 if evidence.fault != GOOD and rise > _RESTLESS_DECADES else 0.0
    for k in range(len(_RESTLESS)):
        means.restless[k] = _share(means.restless[k], restless, means.seconds, _RESTLESS[k])
    window = evidence.waveforms[evidence.views - 1]
    if not math.isnan(window[0]):
        means.windows += 1
        share = 1 / min(means.windows, _WAVEFORM // HOP_SECONDS)
        for k in range(len(means.waveform)):
            value = abs(window[k]) if k == SKEW else window[k]
            means.waveform[k] += share * (value - means.waveform[k])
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
def _follow_range(ends: Floats, value: float, count: int, seconds: int) -> None:
    """Both ends keep to the value at first, while that is still settling."""
    step = 1 / min(count - RECENT_SECONDS, seconds) if count > 1.5 * RECENT_SECONDS else math.inf
    fast, slow = min(1.0, step * _RANGE_BIAS), min(1.0, step / _RANGE_BIAS)
    ends[0] += (value - ends[0]) * (fast if value < ends[0] else slow)
    ends[1] += (value - ends[1]) * (fast if value > ends[1] else slow)


@kernel
def _add_levels(means: Record, levels: Floats) -> None:
    count = means.clean_seconds
    for k in range(LEVEL_COUNT):
        means.recent[k] += (levels[k] - means.recent[k]) / min(count, RECENT_SECONDS)
    means.history_seconds = seen = means.history_seconds + 1
    reference = _mean(means.recent, _REFERENCE_BANDS)
    for k in range(BROAD):
        level, recent = levels[NARROW + k], means.recent[NARROW + k]
        means.quick[k] += (level - means.quick[k]) / min(count, _QUICK)
        _follow_range(means.swings[k], means.quick[k], count, _SWINGS)
        means.history_mean[k] += (level - means.history_mean[k]) / min(seen, _HISTORY)
        _follow_range(means.history_levels[k], recent, seen, _HISTORY_RANGE)
        _follow_range(means.history_shapes[k], recent - reference, seen, _HISTORY_RANGE)


@kernel
def _add_waves(means: Record, evidence: Record) -> None:
    count, levels = means.clean_seconds, evidence.levels
    swing = evidence.swing - _mean(means.recent, _REFERENCE_BANDS) / 2
    swing = means.usual_swing if math.isnan(swing) else swing
    means.usual_swing += (swing - means.usual_swing) / min(count, _USUAL)
    beside = (_mean(levels, _THETA_BANDS) + _mean(levels, _SIGMA_BANDS)) / 2
    peak = -math.inf
    for k in range(_ALPHA_BANDS[0], _ALPHA_BANDS[1]):
        peak = max(peak, levels[k] - beside)
    for kind in range(2):
        burst = evidence.spindles[evidence.views - 1, kind]
        large = 0.5 + 0.5 * math.tanh(6 * (swing - means.usual_swing - _LARGE_WAVE_DECADES[kind]))
        spindles, waves = means.spindles[kind], means.large_waves[kind]
        for k in range(2):
            spindles[k] = _share(spindles[k], burst, count, _SPINDLES[k])
            waves[k] = _share(waves[k], large, count, _LARGE_WAVES[k])
    for k in range(len(_ALPHA_PEAK)):
        means.alpha_peak[k] += (peak - means.alpha_peak[k]) / min(count, _ALPHA_PEAK[k])


@kernel
def _mean(levels: Floats, bands: tuple[int, int]) -> float:
    total = 0.0
    for k in range(bands[0], bands[1]):
        total += levels[k]
    return total / (bands[1] - bands[0])


@kernel
def fill_features(means: Record, out: Floats) -> None:
    reference = _mean(means.recent, _REFERENCE_BANDS)
    for k in range(NARROW):
        out[k] = means.recent[k] - reference
    at = NARROW
    for k in range(BROAD):
        recent = means.recent[NARROW + k]
        shape, band = recent - reference, out[at:]
        band[0] = means.quick[k] - recent
        band[1], band[2] = recent - means.swings[k, 0], means.swings[k, 1] - recent
        band[3] = recent - means.history_mean[k]
        band[4], band[5] = recent - means.history_levels[k, 0], recent - means.history_levels[k, 1]
        band[6], band[7] = shape - means.history_shapes[k, 0], shape - means.history_shapes[k, 1]
        at += len(_OF_BROAD_BANDS)
    for k in range(4):
        out[at + k] = math.sqrt(means.spindles[k // 2, k % 2])
        out[at + 4 + k] = means.large_waves[k // 2, k % 2]
    at = _put(means.alpha_peak[:], out, at + 8)
    at = _put(means.muscle[:], out, at)
    for k in range(len(_RESTLESS)):
        out[at + k] = math.sqrt(means.restless[k])
    at += len(_RESTLESS)
    at = _put(means.waveform[:], out, at)
    out[at] = means.history_seconds / (means.history_seconds + _HALF_KNOWN)


@kernel
def _put(values: Floats, out: Floats, at: int) -> int:
    for k in range(len(values)):
        out[at + k] = values[k]
    return at + len(values)
