"""The live state, decided once a second.

It is unknown unless the signal is good and the EEG could be wake or sleep. Then one score says
awake or asleep, and a second one light or deep. Only staff's observations move the first boundary,
so a day awake cannot come to look like sleep.
"""

import math
from dataclasses import dataclass

from ...readings import EPOCH_SECONDS, known
from ..quality import DEAD
from .depth import MEMORY_SECONDS, Baseline, DepthFeatures, DepthMeans
from .gate import FIRST_SECONDS, SignalGate
from .model import DEFAULT, Model, probability
from .observations import Boundary, ObservedEeg, PatientBoundary
from .patterns import PatternDetector, PatternMemory
from .terms import Basis, Evidence, State, StateEstimate, StateReason, Thresholds, Withheld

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


@dataclass(frozen=True, slots=True)
class Memory:
    """All that the tracker knows at second `t` and could not learn again from a few minutes."""

    t: int
    model: str
    baseline: Baseline
    findings: PatternMemory
    observed: dict[int, ObservedEeg | None]


class StateTracker:
    def __init__(
        self, model: Model = DEFAULT, *, has_gamma: bool = True, filtered: bool = False
    ) -> None:
        """`filtered` EEG lacks bands that the model needs."""
        self.thresholds: Thresholds | None = None
        self.withheld: Withheld | None = None
        self.patient = PatientBoundary()
        self.boundary = Boundary()
        self.t = 0
        self.memory: Memory | None = None
        """Renewed at the end of each epoch."""
        self._resumed_from: Memory | None = None
        self._model = model
        self._has_gamma, self._filtered = has_gamma, filtered
        self._gate = SignalGate()
        self._patterns = PatternDetector(model)
        self._baseline = Baseline()
        self._start_afresh()

    @property
    def basis(self) -> Basis:
        if self.thresholds:
            return "thresholds"
        return "patient" if self.boundary.own else "default"

    def resume(self, t: int, memory: Memory | None) -> None:
        """Go over the seconds from `t` on again. `memory` is from the last epoch among them."""
        self.t, self._resumed_from = t, memory
        if memory:
            self._baseline, self._patterns.findings = memory.baseline, memory.findings
            # Another model's scores are on another scale, so staff must observe again.
            same = memory.model == self._model.label
            self.patient.stored = memory.observed if same else dict.fromkeys(memory.observed)

    def step(self, evidence: Evidence) -> StateEstimate:
        boundary = self._present_boundary()
        self.t += 1
        if evidence.restless:
            self._means.add_restless()
        elif not (math.isnan(evidence.levels[0]) or evidence.suppressed):
            self._means.add(evidence.levels, evidence.spindles[-1][0])
        scores = self._scores(self._means.features(self._baseline))
        self._patterns.step(evidence, looks_asleep=scores[0] < 0)
        if self._means.seconds < FIRST_SECONDS:
            scores = None

        odds = self._odds(scores, boundary, evidence.idos_clean)
        if odds:
            odds = self._without_lag(*odds)
            self._follow(*odds)
        reason = self._why_not_readable(evidence)
        self.patient.add(scores[0] if scores and not reason else None)
        if self._gate.lost or evidence.suppressed:
            self._start_afresh()
        if self.t % EPOCH_SECONDS == 0:
            self._remember(readable=not reason)

        reason = reason or self._why_not_sleep(boundary)
        if reason or odds is None:
            return StateEstimate("unknown", None, reason or evidence.fault or "warming_up")
        return self._estimate(*odds, boundary)

    def _present_boundary(self) -> Boundary:
        boundary = self.patient.update(self.t, self._patterns.findings.slowing)
        if boundary.slowed and not self._is_slowed(boundary):
            boundary = Boundary()  # it was learned from EEG that this patient no longer has
        if boundary.offset != self.boundary.offset:
            self._lift = 0.0
        self.boundary = boundary
        return boundary

    def _start_afresh(self) -> None:
        self._means = DepthMeans()
        self._state: State = "unknown"
        self._age = self._disagreed = 0
        self._lift = 0.0

    def _remember(self, *, readable: bool) -> None:
        if readable:
            self._baseline = self._means.updated(self._baseline)
        if (stored := self._resumed_from) and stored.t == self.t:
            self._baseline, self._patterns.findings = stored.baseline, stored.findings
        self.memory = Memory(
            self.t, self._model.label, self._baseline, self._patterns.findings, self.patient.seen
        )

    def _scores(self, features: DepthFeatures) -> tuple[float, float]:
        """The model's log odds of wake, and of deep sleep in a patient who is asleep."""
        model, trust = self._model, self._baseline.trust
        cut = self._means.gamma_cut if self._has_gamma else 1.0
        wake = model.wake.of(features)
        if cut:
            wake = (1 - cut) * wake + cut * model.wake_without_gamma.of(features)
        deep = trust * model.deep.of(features)
        return wake, deep + (1 - trust) * model.deep_without_baseline.of(features)

    def _odds(
        self, scores: tuple[float, float] | None, boundary: Boundary, idos: float | None
    ) -> tuple[float, float] | None:
        """The same two log odds for this patient."""
        if self.thresholds:
            if not idos:
                return None
            wake, deep = idos / self.thresholds.wake, self.thresholds.deep / idos
            return _LOG_ODDS_PER_DECADE * math.log10(wake), _LOG_ODDS_PER_DECADE * math.log10(deep)
        if scores is None:
            return None
        # In slowed EEG, slow waves say nothing about the depth of sleep.
        deep = -math.inf if self._is_slowed(boundary) else scores[1]
        return (scores[0] - boundary.offset) * boundary.scale, deep

    def _is_slowed(self, boundary: Boundary) -> bool:
        findings = self._patterns.findings
        return findings.slowed or (boundary.slowed and findings.slowing > _CLEAR_SLEEP)

    def _without_lag(self, wake: float, deep: float) -> tuple[float, float]:
        """As if the mean of the wake score had a floor, so that deep sleep delays no awakening."""
        if not self.thresholds:
            self._lift = max(self._lift * (1 - 1 / MEMORY_SECONDS), _WAKE_FLOOR - wake)
            wake += self._lift
        return wake, deep

    def _follow(self, wake: float, deep: float) -> None:
        hysteresis = 0 if self.thresholds or self._state == "unknown" else _HYSTERESIS
        if wake > (-hysteresis if self._state == "wake" else hysteresis):
            wanted = "wake"
        elif deep > (-hysteresis if self._state == "deep" else hysteresis):
            wanted = "deep"
        else:
            wanted = "sleep"
        self._age += 1
        self._disagreed = self._disagreed + 1 if wanted != self._state else 0
        due = self._disagreed >= _CONFIRM_SECONDS and self._age >= _MIN_BOUT_SECONDS
        if due or self._state == "unknown":
            self._state, self._age, self._disagreed = wanted, 0, 0

    def _why_not_readable(self, evidence: Evidence) -> StateReason | None:
        """What no observation can overrule."""
        signal = self._gate.check(evidence, self._state)
        if self.withheld == "too_fast":  # every frequency is wrong, also of a pattern
            return "too_fast"
        if self._patterns.test_signal or self._means.pure_tone:
            return "test_signal"
        # Discharges can pass for artefacts, and they matter under sedation too.
        if self._patterns.rhythmic and signal not in DEAD:
            return "rhythmic_pattern"
        if reason := self.withheld or signal:
            return reason
        return "filtered" if self._filtered and not self.thresholds else None

    def _why_not_sleep(self, boundary: Boundary) -> StateReason | None:
        if self.thresholds or self._state in ("wake", "unknown"):
            return None
        if self._means.lacks_beta(low_pass_stated=not self._has_gamma):
            return "filtered"
        if not boundary.covers_slowing:
            if self._is_slowed(boundary):
                return "slowed"
            if self._patterns.undecided:
                return "warming_up"
        return None

    def _estimate(self, wake: float, deep: float, boundary: Boundary) -> StateEstimate:
        drowsy = (wake if self._state == "wake" else -wake) < _DROWSY_ODDS
        wake, deep = _SHARPENING * wake, _SHARPENING * deep
        if self._state == "wake":
            confidence = probability(wake)
        else:
            confidence = probability(-wake) * probability(deep if self._state == "deep" else -deep)
            confidence *= 0.7 + 0.3 * self._gate.usable_share
            if not (self.thresholds or boundary.covers_slowing):
                confidence *= probability(-2 * self._patterns.findings.slowing)
        most = _MAX_SLOWED_CONFIDENCE if boundary.covers_slowing else _MAX_CONFIDENCE
        return StateEstimate(self._state, known(min(confidence, most), 2), None, drowsy)
