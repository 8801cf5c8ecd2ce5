"""A recording with people's scores, from a file or a data folder, to validate or to fit on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...dsp import Epoch
from ...dsp.eeg.state.model import Model
from ...dsp.logged import EpochFeatures
from ..stay import StayPress
from .sampling import SampledEpoch, weights_of_scored

UNREADABLE = "U"


class Scoring(NamedTuple):
    """One person's stages, by epoch."""

    stages: dict[int, str]
    weights: dict[int, float]
    """How many epochs each stands for."""
    sample: Sequence[SampledEpoch] = ()
    """Empty unless it is that of a random sample."""

    @classmethod
    def of(cls, stages: Mapping[int, str], sample: Sequence[SampledEpoch] = ()) -> "Scoring":
        """Of a sample or of whole stretches, whichever has more. Raises ValueError."""
        drawn = stages.keys() & {each.epoch for each in sample}
        others = stages.keys() - drawn
        # Without their weights, the sample's lone epochs would favour the rare states.
        kept = sorted(others | {n for n in drawn if n - 1 in stages or n + 1 in stages})
        if others and len(kept) >= len(drawn):
            return cls({n: stages[n] for n in kept}, dict.fromkeys(kept, 1.0))
        if (weights := weights_of_scored(sample, stages)) is None:
            raise ValueError("too little of its sample is scored. Finish it")
        return cls({n: stages[n] for n in sorted(weights)}, weights, sample)


class Monitored(NamedTuple):
    """What the monitor said."""

    epochs: list[Epoch]
    """Every one, from the first."""
    presses: list[StayPress]
    model: str


@dataclass(frozen=True)
class ScoredRecording:
    """The two functions do the slow work, and raise ValueError if they cannot."""

    name: str
    patient: str
    scorings: dict[str, Scoring]
    """By scorer. The first is the reference."""
    monitored: Callable[[], Monitored]
    features: Callable[[Model], list[EpochFeatures]]
    """From running the EEG through a model."""
    derivation: str
    simulated: bool
    warnings: list[str] = field(default_factory=list)

    @property
    def reference(self) -> Scoring:
        return next(iter(self.scorings.values()), Scoring({}, {}))
