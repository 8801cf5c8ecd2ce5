"""The live state, decided once a second. docs/reference/methods.md follows the same steps."""

import math

import numpy as np

from ...core.arrays import Floats, Record, copy, kernel, new_record, push, rounded
from ..limits import new_state_limits
from ..quality import is_dead
from . import terms
from .features import FEATURES, add_second, fill_features, forget, forget_history, new_means
from .gate import REMEMBERED_SECONDS, check_signal, is_pure_tone, lacks_beta, new_gate
from .model import Model
from .network import (
    DEEP,
    LIGHT,
    REM,
    STAGES,
    WAKE,
    Weights,
    probability,
    set_odds,
    stage_probabilities,
    update_belief,
)
from .observations import WINDOW_SECONDS, Boundary
from .patterns import look_for_patterns, new_patterns
from .terms import FILTERED, NO_REASON, RHYTHMIC, SLOWED, TEST_SIGNAL, TOO_FAST, WARMING_UP
from .version_1 import DepthScores, new_scorer, score_second

_LOG_ODDS_PER_DECADE = 4.0
"""In the paper's mode: about what a logistic regression on log10 IDOS gives."""
_CERTAIN = 10.0
"""As log odds."""

ESTIMATE = np.dtype(
    [("state", int), ("reason", int), ("confidence", float)]
    + [(name, bool) for name in ("rem", "drowsy", "fits")],
    align=True,
)
"""`fits` is false if the patient's boundary was learned from EEG that they no longer have."""
BOUNDARY_FIELDS = ("offset", "scale", "slowed", "covers_slowing")


def new_decider(model: Model, *, has_gamma: bool, filtered: bool) -> Record:
    default = new_record(**{name: getattr(Boundary(), name) for name in BOUNDARY_FIELDS})[0]
    return new_record(
        # What it is told. Without thresholds, those are NaN.
        limits=new_state_limits()[0],
        transitions=np.array(model.network.transitions),
        filtered=filtered,
        withheld=NO_REASON,
        wake_idos=np.nan,
        deep_idos=np.nan,
        default=default,
        patient=default,
        # What it keeps.
        means=new_means()[0],
        features=np.zeros(len(FEATURES)),
        version_1=new_scorer(
            model.stages if isinstance(model.stages, DepthScores) else None, has_gamma
        )[0],
        gate=new_gate()[0],
        patterns=new_patterns(model.rhythmic, model.slowed)[0],
        faults=np.zeros(REMEMBERED_SECONDS),
        fault_count=0,
        wake_scores=np.full(WINDOW_SECONDS, np.nan),
        readable=False,
        chances=np.zeros(len(STAGES)),
        belief=np.zeros(len(STAGES)),
        state=terms.UNKNOWN,
    )


@kernel
def decide(deciders: Record, network: Weights, evidence: Record, out: Record) -> None:
    """An ESTIMATE for each second of EVIDENCE."""
    d = deciders[0]
    chances = d.chances[:]
    for row in range(len(evidence)):
        second, estimate = evidence[row], out[row]
        d.fault_count = push(d.faults[:], d.fault_count, float(second.fault))
        faults = d.faults[: d.fault_count]

        # 1. The model gives the probability of each stage.
        add_second(d.means, second)
        fill_features(d.means, d.features[:])
        if d.version_1.in_use:
            score_second(d.version_1, d.means, second, chances)
        else:
            stage_probabilities(network, d.features[:], d.means.cells[:], chances)
        wake_score = math.log(chances[WAKE] / (chances[LIGHT] + chances[DEEP] + chances[REM]))
        look_for_patterns(d.patterns, d.limits, second, faults, wake_score < 0)
        ready = d.means.seconds >= d.limits.first_seconds and d.means.clean_seconds > 0

        # 2. Staff's observations move the boundary of wake. Or the paper's thresholds decide.
        estimate.fits = not d.patient.slowed or _is_slowed(d, d.patient)
        boundary = d.patient if estimate.fits else d.default
        if _by_thresholds(d):
            ready = second.idos_clean > 0
            d.state = d.state if ready else terms.UNKNOWN
            _use_thresholds(d, second.idos_clean, chances)
        else:
            _use_boundary(d, boundary, wake_score, chances)

        # 3. Smoothing over time gives the state.
        if ready:
            _follow(d, chances)

        # 4. It is shown only if the signal is good, and the EEG could be wake or sleep.
        signal = check_signal(d.gate, d.limits, faults, second.suppressed, d.state == terms.WAKE)
        reason = _why_not_readable(d, signal)
        d.readable = not reason and ready
        push(d.wake_scores[:], len(d.wake_scores), wake_score if d.readable else np.nan)
        _forget_what_misleads(d, reason, second)
        reason = reason or _why_not_sleep(d, boundary)
        if reason or d.state == terms.UNKNOWN:
            estimate.state, estimate.reason = terms.UNKNOWN, reason or second.fault or WARMING_UP
            estimate.confidence, estimate.rem, estimate.drowsy = np.nan, False, False
        else:
            _show(d, boundary, chances, estimate)


@kernel
def _by_thresholds(d: Record) -> bool:
    return not math.isnan(d.wake_idos)


@kernel
def _is_slowed(d: Record, boundary: Record) -> bool:
    """A patient who was observed with slowed EEG stays so until it is clearly normal."""
    return d.patterns.slowing > (d.limits.clearly_normal if boundary.slowed else 0)


@kernel
def _use_thresholds(d: Record, idos: float, chances: Floats) -> None:
    wake, deep = np.log10(idos / d.wake_idos), np.log10(d.deep_idos / idos)
    set_odds(chances, _LOG_ODDS_PER_DECADE * wake, _LOG_ODDS_PER_DECADE * deep)


@kernel
def _use_boundary(d: Record, boundary: Record, wake_score: float, chances: Floats) -> None:
    wake = (wake_score - boundary.offset) * boundary.scale
    asleep = chances[LIGHT] + chances[DEEP] + chances[REM]
    if boundary.covers_slowing:  # in slowed EEG, slow waves say nothing about the depth of sleep
        chances[LIGHT], chances[DEEP], chances[REM] = asleep, 0.0, 0.0
    for stage in (LIGHT, DEEP, REM):
        chances[stage] *= probability(-wake) / asleep
    chances[WAKE] = probability(wake)


@kernel
def _follow(d: Record, chances: Floats) -> None:
    belief, evidence = d.belief[:], chances
    if _by_thresholds(d):  # the state must change at the threshold, not some way past it
        evidence = np.empty(len(chances))
        wake, deep = chances[WAKE] - 0.5, chances[DEEP] - chances[LIGHT]
        set_odds(evidence, math.copysign(_CERTAIN, wake), math.copysign(_CERTAIN, deep))
    if d.state == terms.UNKNOWN:
        copy(evidence, belief)
    update_belief(belief, d.transitions, evidence, d.limits.evidence_seconds)
    if belief[WAKE] > 0.5:
        d.state = terms.WAKE
    else:
        d.state = terms.DEEP if belief[DEEP] > belief[LIGHT] + belief[REM] else terms.SLEEP


@kernel
def _why_not_readable(d: Record, signal: int) -> int:
    """What no observation can overrule."""
    if d.withheld == TOO_FAST:  # every frequency is wrong, also of a pattern
        return TOO_FAST
    if d.patterns.test_signal or is_pure_tone(d.means.recent, d.limits):
        return TEST_SIGNAL
    # Discharges can pass for artefacts, and they matter under sedation too.
    if d.patterns.rhythmic and not is_dead(signal):
        return RHYTHMIC
    if d.withheld or signal:
        return d.withheld or signal
    return FILTERED if d.filtered and not _by_thresholds(d) else NO_REASON


@kernel
def _forget_what_misleads(d: Record, reason: int, second: Record) -> None:
    """The model compares the EEG with its past, which must be this patient's own wake and sleep."""
    if second.newly_removed and d.means.history_seconds < d.limits.short_history_seconds:
        # After the artefact, clean wake would look like falling asleep. The state is kept.
        forget_history(d.means)
        forget(d.means)
    if reason == TEST_SIGNAL or d.withheld:
        forget_history(d.means)
    stale = d.means.stale_seconds > d.limits.stale_seconds
    if reason == TEST_SIGNAL or d.gate.lost or stale or second.suppressed:
        forget(d.means)
        d.state = terms.UNKNOWN


@kernel
def _why_not_sleep(d: Record, boundary: Record) -> int:
    if _by_thresholds(d) or d.state == terms.UNKNOWN:
        return NO_REASON
    if d.state == terms.WAKE:
        slowed = d.patterns.recent_slowing > d.limits.clearly_slowed
        return SLOWED if slowed and not boundary.covers_slowing else NO_REASON
    if lacks_beta(d.means.recent, d.limits):
        return FILTERED
    return SLOWED if _is_slowed(d, boundary) and not boundary.covers_slowing else NO_REASON


@kernel
def _show(d: Record, boundary: Record, chances: Floats, estimate: Record) -> None:
    """The confidence is the model's own, since the smoothed belief is nearly always near 1."""
    awake, limits = d.state == terms.WAKE, d.limits
    same_side = chances[WAKE] if awake else 1 - chances[WAKE]
    confidence = same_side
    if not awake:
        confidence = chances[DEEP] if d.state == terms.DEEP else chances[LIGHT] + chances[REM]
        if not (_by_thresholds(d) or boundary.covers_slowing):
            confidence *= probability(-2 * d.patterns.slowing)
    confidence *= probability(-2 * d.patterns.rhythm)
    most = limits.max_slowed_confidence if boundary.covers_slowing else limits.max_confidence
    estimate.state, estimate.reason = d.state, NO_REASON
    estimate.confidence = rounded(min(confidence, most), 100.0)
    estimate.rem = d.state == terms.SLEEP and d.belief[REM] > d.belief[LIGHT]
    estimate.drowsy = same_side < limits.drowsy_odds * (1 - same_side)
