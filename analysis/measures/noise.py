"""How often a noise peak in sleep is followed by an awakening, beside quiet moments."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.core.arrays import Floats
from ...dsp.eeg.state.terms import DEEP, SLEEP, UNKNOWN
from .jackknife import margin_95
from .undefined import Number, Undefined

RISE_DB = 10
"""An abrupt rise of this much is a peak in ICU studies (Gabor et al. 2003)."""
WINDOW_SECONDS = 120
"""For the background before a moment, and for the awakening after it. The state follows late."""
_MAX_UNKNOWN_SECONDS = 29
"""Too short to hide an awakening. Many awakenings begin with a few seconds of movement."""
_BACKGROUND_STEP_SECONDS = 10
_MIN_MOMENTS = 5
_DEPTHS = (SLEEP, DEEP)

Counts = NDArray[np.int64]
"""For light and for deep sleep: peaks, those that woke, quiet moments, those that woke."""


class NoiseAwakenings(TypedDict):
    peaks: int
    peaks_woken: int
    peaks_unmatched: int
    quiet_moments: int
    patients: int
    after_peak_percent: Number
    after_quiet_percent: Number
    difference_percent: Number
    difference_low: Number
    difference_high: Number


def noise_counts(
    noise_db: ArrayLike, states: ArrayLike, awakenings: ArrayLike, within: ArrayLike = True
) -> Counts:
    """One patient's moments. Only those count at whose second `within` is true.

    `noise_db` (NaN where unknown) and `states` (places in `STATES`) have a value for each second.
    `awakenings` are the seconds at which they begin, counted from the arrays' start.
    """
    state, window = np.asarray(states), WINDOW_SECONDS
    rise = _over_background(np.asarray(noise_db, np.float64))
    loud, unmeasured = rise >= RISE_DB, np.isnan(rise)
    t = np.arange(window, len(state) - window + 1)
    calm_before = (_sums(loud, t - window, t) == 0) & (
        _sums(unmeasured, t - window, t) <= window / 2
    )
    calm_after = (_sums(loud, t, t + window) == 0) & (
        _sums(unmeasured, t, t + window) <= _MAX_UNKNOWN_SECONDS
    )
    counted = calm_before & np.broadcast_to(within, state.shape)[t]
    counted &= _sums(state == UNKNOWN, t, t + window) <= _MAX_UNKNOWN_SECONDS
    # Quiet moments lie a window apart, so that no awakening counts twice.
    kinds = loud[t], calm_after & (t % window == 0)
    onsets = np.sort(np.asarray(awakenings))
    woken = onsets.searchsorted(t + window) > onsets.searchsorted(t)
    return np.array(
        [
            [
                np.sum(counted & (state[t - 1] == depth) & kind & outcome)
                for kind in kinds
                for outcome in (True, woken)
            ]
            for depth in _DEPTHS
        ],
        np.int64,
    )


def noise_awakenings(patients: Sequence[Counts]) -> NoiseAwakenings:
    """From each patient's `noise_counts`. The interval is one of 95%.

    Each peak is compared with the quiet moments of the same patient at the same depth of sleep.
    """
    matched = [rows for each in patients if len(rows := each[(each[:, [0, 2]] > 0).all(axis=1)])]
    strata = np.concatenate([np.empty((0, 4), np.int64), *matched])
    peaks, peaks_woken, quiet, _ = strata.sum(axis=0).tolist()
    few = f"it needs {_MIN_MOMENTS} noise peaks in sleep, and as many quiet moments of that depth"
    results: list[Number] = [Undefined(few)] * 5
    if min(peaks, quiet) >= _MIN_MOMENTS:
        after_peak, after_quiet = _shares(matched)
        shares = after_peak, after_quiet, after_peak - after_quiet, *_interval(matched)
        results = [100 * share for share in shares]
    return {
        "peaks": peaks,
        "peaks_woken": peaks_woken,
        "peaks_unmatched": sum(int(each[:, 0].sum()) for each in patients) - peaks,
        "quiet_moments": quiet,
        "patients": len(matched),
        "after_peak_percent": results[0],
        "after_quiet_percent": results[1],
        "difference_percent": results[2],
        "difference_low": results[3],
        "difference_high": results[4],
    }


def _shares(patients: list[Counts]) -> tuple[float, float]:
    """Woken after a peak, and after quiet moments with the same mix of depths as the peaks."""
    peaks, peaks_woken, quiet, quiet_woken = np.concatenate(patients).T
    return (
        float(peaks_woken.sum() / peaks.sum()),
        float(np.average(quiet_woken / quiet, weights=peaks)),
    )


def _interval(patients: list[Counts]) -> tuple[float, float]:
    """Newcombe's for two shares, widened if the patients differ more than it allows."""
    peaks, _, quiet, _ = np.concatenate(patients).T
    after_peak, after_quiet = _shares(patients)
    peak_below, peak_above = _wilson_margins(after_peak, peaks.sum())
    # Kish's effective number, since the quiet moments have unequal weights.
    quiet_below, quiet_above = _wilson_margins(
        after_quiet, peaks.sum() ** 2 / np.sum(peaks**2 / quiet)
    )
    below, above = np.hypot([peak_below, peak_above], [quiet_above, quiet_below]).tolist()
    between = margin_95(patients, _difference) if len(patients) > 1 else 0
    difference = after_peak - after_quiet
    return max(-1.0, difference - max(below, between)), min(1.0, difference + max(above, between))


def _difference(patients: list[Counts]) -> float:
    after_peak, after_quiet = _shares(patients)
    return after_peak - after_quiet


def _wilson_margins(share: float, count: float) -> tuple[float, float]:
    """How far Wilson's interval reaches below and above the share."""
    pull = 1.96**2 / count
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return share - centre + half, centre + half - share


def _over_background(noise_db: Floats) -> Floats:
    """Each second's level over the median of the window before. NaN if half of that is unknown."""
    window, step = WINDOW_SECONDS, _BACKGROUND_STEP_SECONDS
    padded = np.concatenate([np.full(window, np.nan), noise_db])
    before = np.sort(np.lib.stride_tricks.sliding_window_view(padded, window)[::step], axis=1)
    known = np.isfinite(before).sum(axis=1)  # NaN is sorted last
    medians = np.where(2 * known >= window, before[np.arange(len(before)), known // 2], np.nan)
    return np.round(noise_db - medians.repeat(step)[: len(noise_db)], 3)


def _sums(mask: NDArray[np.bool_], first: NDArray[np.intp], last: NDArray[np.intp]) -> Counts:
    running = np.concatenate([[0], np.cumsum(mask)])
    return running[last] - running[first]
