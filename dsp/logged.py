"""A processor that also keeps the features behind each epoch's state, to fit a model on."""

from typing import NamedTuple

from .eeg.state.depth import DepthFeatures
from .eeg.state.model import Model, PatternFeatures
from .eeg.state.terms import Evidence, State, StateEstimate
from .eeg.state.tracker import StateTracker
from .processor import Processor
from .readings import EPOCH_SECONDS


class EpochFeatures(NamedTuple):
    depth: DepthFeatures
    has_gamma: bool
    has_baseline: bool
    recent: list[PatternFeatures]
    """For each view, what the score `rhythmic` is made from."""
    asleep: list[PatternFeatures]
    """For each view, what the score `slowed` is made from. Empty unless the EEG looks asleep."""
    state: State
    readable: bool
    """Whether the signal was good enough for a state."""


class _LoggedTracker(StateTracker):
    def __init__(self, model: Model, *, has_gamma: bool, filtered: bool) -> None:
        super().__init__(model, has_gamma=has_gamma, filtered=filtered)
        self.epochs: list[EpochFeatures] = []

    def step(self, evidence: Evidence) -> StateEstimate:
        baseline, estimate = self._baseline, super().step(evidence)
        if self.t % EPOCH_SECONDS == 0:
            depth, patterns = self._means.features(baseline), self._patterns
            asleep = self._scores(depth)[0] < 0
            self.epochs.append(
                EpochFeatures(
                    depth,
                    self._has_gamma and self._means.gamma_cut < 1,
                    baseline.trust > 0.5,
                    patterns.recent_means.features(),
                    patterns.findings.asleep_means.features() if asleep else [],
                    estimate.state,
                    estimate.reason in (None, "slowed"),
                )
            )
        return estimate


class LoggedProcessor(Processor):
    _tracker_type = _LoggedTracker

    @property
    def features(self) -> list[EpochFeatures]:
        assert isinstance(self._tracker, _LoggedTracker)
        return self._tracker.epochs
