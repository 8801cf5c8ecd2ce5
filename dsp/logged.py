"""A processor that also keeps the features behind each epoch's state, to fit a model on."""

from collections.abc import Sequence
from typing import NamedTuple

from .core.arrays import Record
from .eeg.state.decision import model_scores
from .eeg.state.depth import DepthFeatures, depth_features, gamma_cut
from .eeg.state.model import Model, PatternFeatures
from .eeg.state.patterns import pattern_features
from .eeg.state.terms import State
from .eeg.state.tracker import StateTracker
from .processor import Processor
from .readings import EPOCH_SECONDS, Reading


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

    def advance(self, evidence: Record, readings: Sequence[Reading]) -> None:
        baseline, trust = self._decider["baseline"], self._baseline.trust
        super().advance(evidence, readings)
        if self.t % EPOCH_SECONDS == 0:
            decider, last = self._decider, readings[-1]
            means, patterns = decider["means"], decider["patterns"]
            recent, asleep = (
                [pattern_features(each, view) for view in range(patterns["views"])]
                if each["windows"]
                else []
                for each in (patterns["recent"], patterns["asleep"])
            )
            self.epochs.append(
                EpochFeatures(
                    depth_features(means, baseline),
                    bool(decider["has_gamma"]) and gamma_cut(means) < 1,
                    trust > 0.5,
                    recent,
                    asleep if model_scores(decider, baseline)[0] < 0 else [],
                    last.state,
                    last.state_reason in (None, "slowed"),
                )
            )


class LoggedProcessor(Processor):
    _tracker_type = _LoggedTracker

    @property
    def features(self) -> list[EpochFeatures]:
        assert isinstance(self._tracker, _LoggedTracker)
        return self._tracker.epochs
