"""The live state, decided once a second.

It is unknown unless the signal is good and the EEG could be wake or sleep. Then one score says
awake or asleep, and a second one light or deep. Only staff's observations move the first boundary,
so a day awake cannot come to look like sleep.
"""

import math

import numpy as np

from ...core.arrays import Record, kernel, new_record, push, rounded
from ..quality import is_dead
from .depth import (
    MEMORY_SECONDS,
    add_second,
    depth_features,
    forget,
    gamma_cut,
    is_pure_tone,
    lacks_beta,
    new_means,
)
from .gate import FIRST_SECONDS, REMEMBERED_SECONDS, check_signal, new_gate
from .model import Model, probability, weighted
from .observations import WINDOW_SECONDS, Boundary
from .patterns import is_undecided, look_for_patterns, new_patterns
from .terms import (
    DEEP,
    FILTERED,
    NO_REASON,
    RHYTHMIC,
    SLEEP,
    SLOWED,
    TEST_SIGNAL,
    TOO_FAST,
    UNKNOWN,
    WAKE,
    WARMING_UP,
)

_WAKE_FLOOR = -3.0
_HYSTERESIS = 0.3
_CONFIRM_SECONDS = 3
_MIN_BOUT_SECONDS = 20
_CLEAR_SLEEP = -3.0
"""Of the score `slowed`. Below it, a patient who was observed with slowed EEG has recovered."""
_DROWSY_ODDS = math.log(3)
_SHARPENING = 1.15
"""Without it, subjects left out of the fit were right more often than the confidence said."""
_MAX_CONFIDENCE = 0.98
_MAX_SLOWED_CONFIDENCE = 0.8
"""No scored night of a slowed patient was at hand to support more."""
_LOG_ODDS_PER_DECADE = 4.0
"""In the paper's mode: about what a logistic regression on log10 IDOS gives."""

ESTIMATE = np.dtype(
    [("state", int), ("reason", int), ("confidence", float), ("drowsy", bool), ("fits", bool)],
    align=True,
)
"""`fits` is false if the patient's boundary was learned from EEG that they no longer have."""
BOUNDARY_FIELDS = ("offset", "scale", "slowed", "covers_slowing")


def new_decider(model: Model, *, has_gamma: bool, filtered: bool) -> Record:
    default = new_record(**{name: getattr(Boundary(), name) for name in BOUNDARY_FIELDS})[0]
    return new_record(
        # What it is told. Without thresholds or a baseline, those are NaN.
        scores=model.for_kernels()[0],
        has_gamma=has_gamma,
        filtered=filtered,
        withheld=NO_REASON,
        wake_idos=np.nan,
        deep_idos=np.nan,
        baseline=np.nan,
        baseline_trust=0.0,
        default=default,
        patient=default,
        # What it keeps.
        means=new_means()[0],
        gate=new_gate()[0],
        patterns=new_patterns()[0],
        faults=np.zeros(REMEMBERED_SECONDS),
        fault_count=0,
        wake_scores=np.full(WINDOW_SECONDS, np.nan),
        readable=False,
        offset=0.0,
        lift=0.0,
        state=UNKNOWN,
        age=0,
        disagreed=0,
    )


@kernel
def decide(deciders: Record, evidence: Record, out: Record) -> None:
    """An ESTIMATE for each second of EVIDENCE."""
    d = deciders[0]
    for row in range(len(evidence)):
        second, estimate = evidence[row], out[row]
        estimate.fits = not d.patient.slowed or _is_slowed(d, d.patient)
        boundary = d.patient if estimate.fits else d.default
        if boundary.offset != d.offset:
            d.offset, d.lift = boundary.offset, 0.0
        d.fault_count = push(d.faults[:], d.fault_count, float(second.fault))
        faults = d.faults[: d.fault_count]
        add_second(d.means, second)
        wake_score, deep_score = model_scores(d, d.baseline)
        look_for_patterns(d.patterns, second, faults, wake_score < 0, d.scores)
        if d.means.seconds < FIRST_SECONDS:
            wake_score = np.nan

        wake, deep = _odds(d, boundary, wake_score, deep_score, second.idos_clean)
        if not math.isnan(wake):
            _follow(d, wake, deep)
        signal = check_signal(d.gate, faults, second.suppressed, d.state == WAKE)
        reason = _why_not_readable(d, signal)
        d.readable = not reason
        push(d.wake_scores[:], len(d.wake_scores), np.nan if reason else wake_score)
        if d.gate.lost or second.suppressed:
            forget(d.means)
            d.state, d.age, d.disagreed, d.lift = UNKNOWN, 0, 0, 0.0

        reason = reason or _why_not_sleep(d, boundary)
        if reason or math.isnan(wake):
            estimate.state, estimate.reason = UNKNOWN, reason or second.fault or WARMING_UP
            estimate.confidence, estimate.drowsy = np.nan, False
        else:
            estimate.state, estimate.reason = d.state, NO_REASON
            estimate.confidence = _confidence(d, boundary, wake, deep)
            estimate.drowsy = (wake if d.state == WAKE else -wake) < _DROWSY_ODDS


@kernel
def model_scores(d: Record, baseline: float) -> tuple[float, float]:
    """The model's log odds of wake, and of deep sleep in a patient who is asleep."""
    scores, trust, features = d.scores, d.baseline_trust, depth_features(d.means, baseline)
    cut = gamma_cut(d.means) if d.has_gamma else 1.0
    wake = (1 - cut) * weighted(scores.wake, features)
    wake += cut * weighted(scores.wake_without_gamma, features)
    deep = trust * weighted(scores.deep, features)
    return wake, deep + (1 - trust) * weighted(scores.deep_without_baseline, features)


@kernel
def _odds(
    d: Record, boundary: Record, wake: float, deep: float, idos: float
) -> tuple[float, float]:
    """The same two log odds for this patient. The first is NaN if there are none."""
    if _by_thresholds(d):
        wake = math.log10(idos / d.wake_idos) if idos > 0 else np.nan
        return _LOG_ODDS_PER_DECADE * wake, _LOG_ODDS_PER_DECADE * math.log10(d.deep_idos / idos)
    wake = (wake - boundary.offset) * boundary.scale
    if not math.isnan(wake):
        # As if the mean of the wake score had a floor, so that deep sleep delays no awakening.
        d.lift = max(d.lift * (1 - 1 / MEMORY_SECONDS), _WAKE_FLOOR - wake)
    # In slowed EEG, slow waves say nothing about the depth of sleep.
    return wake + d.lift, -math.inf if _is_slowed(d, boundary) else deep


@kernel
def _by_thresholds(d: Record) -> bool:
    return not math.isnan(d.wake_idos)


@kernel
def _is_slowed(d: Record, boundary: Record) -> bool:
    return d.patterns.slowed or (boundary.slowed and d.patterns.slowing > _CLEAR_SLEEP)


@kernel
def _follow(d: Record, wake: float, deep: float) -> None:
    hysteresis = 0.0 if _by_thresholds(d) or d.state == UNKNOWN else _HYSTERESIS
    if wake > (-hysteresis if d.state == WAKE else hysteresis):
        wanted = WAKE
    elif deep > (-hysteresis if d.state == DEEP else hysteresis):
        wanted = DEEP
    else:
        wanted = SLEEP
    d.age += 1
    d.disagreed = d.disagreed + 1 if wanted != d.state else 0
    due = d.disagreed >= _CONFIRM_SECONDS and d.age >= _MIN_BOUT_SECONDS
    if due or d.state == UNKNOWN:
        d.state, d.age, d.disagreed = wanted, 0, 0


@kernel
def _why_not_readable(d: Record, signal: int) -> int:
    """What no observation can overrule."""
    if d.withheld == TOO_FAST:  # every frequency is wrong, also of a pattern
        return TOO_FAST
    if d.patterns.test_signal or is_pure_tone(d.means):
        return TEST_SIGNAL
    # Discharges can pass for artefacts, and they matter under sedation too.
    if d.patterns.rhythmic and not is_dead(signal):
        return RHYTHMIC
    if d.withheld or signal:
        return d.withheld or signal
    return FILTERED if d.filtered and not _by_thresholds(d) else NO_REASON


@kernel
def _why_not_sleep(d: Record, boundary: Record) -> int:
    if _by_thresholds(d) or d.state in (WAKE, UNKNOWN):
        return NO_REASON
    if lacks_beta(d.means, not d.has_gamma):
        return FILTERED
    if not boundary.covers_slowing:
        if _is_slowed(d, boundary):
            return SLOWED
        if is_undecided(d.patterns):
            return WARMING_UP
    return NO_REASON


@kernel
def _confidence(d: Record, boundary: Record, wake: float, deep: float) -> float:
    wake, deep = _SHARPENING * wake, _SHARPENING * deep
    if d.state == WAKE:
        confidence = probability(wake)
    else:
        confidence = probability(-wake) * probability(deep if d.state == DEEP else -deep)
        confidence *= 0.7 + 0.3 * d.gate.usable_share
        if not (_by_thresholds(d) or boundary.covers_slowing):
            confidence *= probability(-2 * d.patterns.slowing)
    most = _MAX_SLOWED_CONFIDENCE if boundary.covers_slowing else _MAX_CONFIDENCE
    return rounded(min(confidence, most), 100.0)
