"""A recording with people's scores, from a file or a data folder, to validate or to fit on."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...dsp import Epoch
from ...dsp.eeg.state.model import Model
from ...dsp.logged import EpochFeatures
from ..stay import StayPress
from .sampling import SampledEpoch, weights_of_scored

UNREADABLE = "U"
_MOST = 0.9


class Scoring(NamedTuple):
    """One person's stages, by epoch."""

    stages: dict[int, str]
    weights: dict[int, float]
    """How many epochs each stands for."""
    sample: Sequence[SampledEpoch] = ()
    """Empty unless it is that of a random sample."""

    @classmethod
    def of(cls, stages: Mapping[int, str], sample: Sequence[SampledEpoch] = ()) -> "Scoring":
        """Of a sample or of whole stretches, whichever is worth more. Raises ValueError."""
        drawn = stages.keys() & {each.epoch for each in sample}
        others = stages.keys() - drawn
        # Without their weights, the sample's lone epochs would favour the rare states.
        kept = sorted(others | {n for n in drawn if n - 1 in stages or n + 1 in stages})
        if others and len(kept) >= _worth(len(drawn), sample):
            return cls({n: stages[n] for n in kept}, dict.fromkeys(kept, 1.0))
        if (weights := weights_of_scored(sample, stages)) is None:
            raise ValueError("too little of its sample is scored. Finish it")
        return cls({n: stages[n] for n in sorted(weights)}, weights, sample)

    @property
    def worth(self) -> float:
        """In epochs that are scored one after another."""
        return _worth(len(self.stages), self.sample)

    def doubts(self, scores: int, epochs: int) -> list[str]:
        """`scores` is how many the person gave, and `epochs` how many the recording has."""
        told, sampled = [], sum(self.weights.values())
        if unused := scores - len(self.stages):
            why = "outside the random sample" if self.sample else "scattered ones of the sample"
            told.append(f"{unused} of {scores} scores are not used, since they are {why}")
        if len(self.stages) < len(self.sample):
            told.append(f"only {len(self.stages)} of the sample's {len(self.sample)} are scored")
        if self.sample and sampled < _MOST * epochs:
            told.append(
                f"the sample stands for {sampled / 2:.0f} of the recording's {epochs / 2:.0f} min. "
                "The rest had no EEG, or came after the sample was drawn"
            )
        return told


def _worth(scored: int, sample: Sequence[SampledEpoch]) -> float:
    """A whole sample tells more of a recording than a stretch of under half of it."""
    return max(scored, sum(each.weight for each in sample) / 2 if scored == len(sample) else 0)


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
    origin: str = ""
    """A hash of its stay's id, or else of its file. Those that share it are of one patient."""

    @property
    def reference(self) -> Scoring:
        return next(iter(self.scorings.values()), Scoring({}, {}))


def origin_of(stay_or_digest: str) -> str:
    return hashlib.sha256(stay_or_digest.encode()).hexdigest()[:12]
