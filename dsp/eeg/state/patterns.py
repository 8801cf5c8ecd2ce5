"""Recognising EEG that is not sleep: rhythmic patterns, slowing, and an amplifier's test signal."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Record, kernel, new_record
from ..bands import MAX_VIEWS
from ..quality import is_dead
from ..spindles import BURST_BANDS
from ..waveform import HOP_SECONDS, REPETITION, SWING, WINDOW_SECONDS
from .scores import Score, weighted

_RHYTHM_MEMORY, _SLEEP_MEMORY = 50 // HOP_SECONDS, 180 // HOP_SECONDS
_FORGET_SECONDS = 60
_TRUSTED_WINDOWS = 2400 // HOP_SECONDS
_SHAPES = REPETITION
"""So many features are a waveform's measures. The bursts follow."""


class PatternFeatures(NamedTuple):
    """Means over windows of a waveform's measures, and of bursts. The skew has lost its sign."""

    delta_rhythm: float
    periodicity: float
    sharpness: float
    broadband: float
    skew: float
    slowness: float
    theta_over_delta: float
    alpha_over_theta: float
    beta_over_alpha: float
    spikiness: float
    spindles: float
    """The square root of the share of time in bursts of 11 to 16 Hz."""
    slow_spindles: float
    """The same for 9 to 16 Hz."""


class ViewMeans(NamedTuple):
    """For each view, the exponential mean of a window's measures, in PatternFeatures' order."""

    rows: tuple[tuple[float, ...], ...] = ()
    windows: int = 0


class PatternMemory(NamedTuple):
    """What is known beyond the last minute."""

    asleep_means: ViewMeans = ViewMeans()
    """Of the windows that looked like sleep. They are kept through wake."""
    slowing: float = -10.0
    """Above zero, they look more like slowing than like sleep."""
    slowed: bool = False
    """Whether `slowing` is above zero. The stored form has it, so it stays."""
    trusted_windows: int = 0
    """How many more windows profit from the last clear signs of sleep."""


def new_patterns(rhythmic: Score, slowed: Score) -> Record:
    """`recent` and `asleep` are as ViewMeans, and the findings as PatternMemory."""
    rows = np.zeros((MAX_VIEWS, len(PatternFeatures._fields)))
    return new_record(
        rhythmic_score=rhythmic.for_kernels(),
        slowed_score=slowed.for_kernels(),
        views=1,
        seconds=0,
        seconds_without_eeg=0,
        spindles=np.zeros((HOP_SECONDS, MAX_VIEWS, BURST_BANDS)),
        recent=new_record(rows=rows, windows=0, memory=_RHYTHM_MEMORY)[0],
        asleep=new_record(rows=rows, windows=0, memory=_SLEEP_MEMORY)[0],
        slowing=PatternMemory().slowing,
        slowed=False,
        trusted_windows=0,
        recent_slowing=0.0,
        rhythm=-10.0,
        rhythmic=False,
        test_signal=False,
    )


def findings_of(past: Record) -> PatternMemory:
    rows, windows, _ = past["asleep"].item()
    means = ViewMeans(tuple(map(tuple, rows[: past["views"] if windows else 0].tolist())), windows)
    return PatternMemory(means, *(past[name].item() for name in PatternMemory._fields[1:]))


def restore_findings(past: Record, findings: PatternMemory) -> None:
    (rows, windows), asleep = findings.asleep_means, past["asleep"]
    if rows and len(rows[0]) == len(PatternFeatures._fields):  # an earlier release had fewer
        asleep["rows"], asleep["windows"] = np.resize(rows, asleep["rows"].shape), windows
    else:
        asleep["windows"] = 0
    past["views"] = len(rows) or past["views"]
    _, past["slowing"], past["slowed"], past["trusted_windows"] = findings


@kernel
def look_for_patterns(
    past: Record, limits: Record, evidence: Record, faults: Floats, looks_asleep: bool
) -> None:
    """The last of the `faults` is this second's."""
    past.views, past.seconds = evidence.views, past.seconds + 1
    for view in range(past.views):
        for band in range(BURST_BANDS):
            past.spindles[past.seconds % HOP_SECONDS, view, band] = evidence.spindles[view, band]
    if evidence.newly_removed:  # the rhythm until now may have been a machine's or the heart's
        past.recent.windows = min(past.recent.windows, int(limits.windows_kept_at_new_line))
    dead, derivation = 0, past.views - 1
    for k in range(max(0, len(faults) - WINDOW_SECONDS), len(faults)):
        dead += is_dead(int(faults[k]))
    if dead > limits.dead_window_share * WINDOW_SECONDS:
        past.seconds_without_eeg += 1
        if past.seconds_without_eeg > _FORGET_SECONDS:
            past.recent.windows, past.rhythmic, past.test_signal = 0, False, False
    elif not math.isnan(evidence.waveforms[derivation, 0]):
        past.seconds_without_eeg = 0
        moving = evidence.waveforms[derivation, SWING] > limits.movement_swing
        repeats = evidence.waveforms[derivation, REPETITION] > limits.exact_repetition
        past.test_signal = repeats and not moving
        if not (moving or repeats):
            _add_window(past.recent, past, evidence)
            _judge_rhythm(past, limits)
            if looks_asleep:
                _add_window(past.asleep, past, evidence)
            _judge_slowing(past, limits, looks_asleep)


@kernel
def pattern_features(means: Record, view: int) -> PatternFeatures:
    m = means.rows[view]
    shapes = m[0], m[1], m[2], m[3], abs(m[4])  # which way a discharge points depends on the lead
    return PatternFeatures(
        *shapes, m[5], m[6], m[7], m[8], m[9], math.sqrt(m[10]), math.sqrt(m[11])
    )


@kernel
def _add_window(means: Record, past: Record, evidence: Record) -> None:
    means.windows += 1
    share = 1 / min(means.windows, means.memory)
    for view in range(past.views):
        for k in range(_SHAPES + BURST_BANDS):
            value = evidence.waveforms[view, k]
            if k >= _SHAPES:
                value = 0.0
                for second in range(HOP_SECONDS):
                    value += past.spindles[second, view, k - _SHAPES]
                value /= HOP_SECONDS
            before = means.rows[view, k] if means.windows > 1 else value
            means.rows[view, k] = before + share * (value - before)


@kernel
def _judge_rhythm(past: Record, limits: Record) -> None:
    # A pattern on one side shows there and in the difference, and a general one on both sides.
    best = next_best = -math.inf
    for view in range(past.views):
        score = weighted(past.rhythmic_score, pattern_features(past.recent, view))
        best, next_best = max(best, score), max(next_best, min(best, score))
    past.rhythm = (best + next_best) / 2 if past.views > 1 else best
    past.rhythmic = past.rhythm > limits.rhythm_margin / past.recent.windows


@kernel
def _judge_slowing(past: Record, limits: Record, looks_asleep: bool) -> None:
    # Deep sleep can go minutes without a spindle. A slowed patient is slow when awake too, so slow
    # waves are more readily believed of one whose EEG has just been clearly normal.
    past.trusted_windows = max(0, past.trusted_windows - looks_asleep)
    settled = past.recent.windows >= _RHYTHM_MEMORY
    past.recent_slowing = _slowing(past, past.recent) if settled else 0.0
    if past.recent_slowing < limits.clearly_normal:
        past.trusted_windows = _TRUSTED_WINDOWS
    if looks_asleep:
        trust = min(1.0, 2 * past.trusted_windows / _TRUSTED_WINDOWS)
        past.slowing = _slowing(past, past.asleep) - trust * limits.trust
        past.slowed = past.slowing > 0


@kernel
def _slowing(past: Record, means: Record) -> float:
    total = 0.0
    for view in range(past.views):
        total += weighted(past.slowed_score, pattern_features(means, view))
    return total / past.views
