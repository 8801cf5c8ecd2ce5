"""A processor that also keeps the features behind each epoch's state, to fit a model on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .core.arrays import Record
from .eeg.state.model import Model
from .eeg.state.network import WAKE
from .eeg.state.patterns import PatternFeatures, pattern_features
from .eeg.state.terms import State
from .eeg.state.tracker import StateTracker
from .processor import Processor
from .readings import EPOCH_SECONDS, Reading


class EpochFeatures(NamedTuple):
    stages: NDArray[np.float32]
    """What the network's hidden layer is given: the features, and then the memory cells."""
    recent: list[PatternFeatures]
    """For each view, what the score `rhythmic` is made from."""
    slowing: list[PatternFeatures]
    """The same for `slowed`, which is judged over a longer time if the EEG looks asleep."""
    state: State
    readable: bool
    """Whether there was enough EEG to give the network its features."""


class LoggedTracker(StateTracker):
    def __init__(self, model: Model, *, has_gamma: bool, filtered: bool) -> None:
        super().__init__(model, has_gamma=has_gamma, filtered=filtered)
        self.epochs: list[EpochFeatures] = []

    def advance(self, evidence: Record, readings: Sequence[Reading]) -> None:
        super().advance(evidence, readings)
        if self.t % EPOCH_SECONDS == 0:
            decider = self._decider
            patterns = decider["patterns"]
            recent, asleep = (
                [pattern_features(each, view) for view in range(patterns["views"])]
                if each["windows"]
                else []
                for each in (patterns["recent"], patterns["asleep"])
            )
            # These are waking that the model has missed, so it must learn from them most of all.
            restless = readings[-1].state_reason in ("movement", "muscle") and decider["state"]
            cells = decider["means"]["cells"][: len(self._model.network.cells) // 2]
            self.epochs.append(
                EpochFeatures(
                    np.concatenate([decider["features"], cells], dtype=np.float32),
                    recent,
                    asleep if decider["chances"][WAKE] < 0.5 else recent,
                    readings[-1].state,
                    bool(decider["readable"] or restless),
                )
            )


class LoggedProcessor(Processor):
    _tracker_type = LoggedTracker

    @property
    def features(self) -> list[EpochFeatures]:
        assert isinstance(self._tracker, LoggedTracker)
        return self._tracker.epochs
