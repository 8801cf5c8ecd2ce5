"""A fitted model, and its file. docs/guides/models.md describes the format."""

import hashlib
import json
import math
import re
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Record, kernel, new_record
from .depth import DepthFeatures

FORMAT_VERSION = 1
_MAX_WEIGHT = 1000


class PatternFeatures(NamedTuple):
    """Means over windows. The first six are a waveform's measures; the skew has lost its sign."""

    delta_rhythm: float
    periodicity: float
    sharpness: float
    broadband: float
    skew: float
    slowness: float
    spindles: float
    """The square root of the share of time in bursts of 11 to 16 Hz."""
    slow_spindles: float
    """The same for 9 to 16 Hz."""


FEATURES_OF = {
    **dict.fromkeys(("wake", "wake_without_gamma"), DepthFeatures._fields),
    **dict.fromkeys(("deep", "deep_without_baseline"), DepthFeatures._fields),
    **dict.fromkeys(("rhythmic", "slowed"), PatternFeatures._fields),
}
"""A model's scores, and the features that each may weigh."""


class Score(NamedTuple):
    """Log odds, as a weighted sum of features."""

    weights: tuple[float, ...]
    bias: float


@dataclass(frozen=True)
class Model:
    name: str
    wake: Score
    wake_without_gamma: Score
    deep: Score
    deep_without_baseline: Score
    rhythmic: Score
    slowed: Score

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch(r"[\w][\w.-]{0,31}", self.name)):
            raise ValueError(
                f"a model's name has 1 to 32 letters, digits, dots or dashes; not {self.name!r}"
            )

    @cached_property
    def label(self) -> str:
        """The name, and a fingerprint that differs between fits."""
        return f"{self.name}@{hashlib.sha256(self.to_json().encode()).hexdigest()[:8]}"

    def for_kernels(self) -> Record:
        """Each score under its name, as `weighted` takes it."""
        scores: dict[str, Score] = {name: getattr(self, name) for name in FEATURES_OF}
        return new_record(**{n: np.array([*s.weights, s.bias], float) for n, s in scores.items()})

    def to_json(self) -> str:
        scores = {}
        for name, features in FEATURES_OF.items():
            score: Score = getattr(self, name)
            weights = {f: w for f, w in zip(features, score.weights, strict=True) if w}
            scores[name] = {"weights": weights, "bias": score.bias}
        stored = {"format_version": FORMAT_VERSION, "name": self.name, "scores": scores}
        return json.dumps(stored, indent=2) + "\n"


def parse_model(text: str | bytes) -> Model:
    """A model from the content of its file. Raises ValueError, with the cause."""
    try:
        stored = json.loads(text)
        version, name, scores = stored["format_version"], stored["name"], stored["scores"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError("it is not a model file. idos fit writes one") from None
    if version != FORMAT_VERSION:
        raise ValueError(
            f"the model has format {version}, and this release reads {FORMAT_VERSION}. Upgrade"
        )
    return Model(name, *(_score(scores, name) for name in FEATURES_OF))


def _score(scores: dict[str, dict], name: str) -> Score:
    try:
        weights, bias = dict(scores[name]["weights"]), float(scores[name]["bias"])
        score = Score(tuple(float(weights.pop(f, 0)) for f in FEATURES_OF[name]), bias)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(f"the model's score {name!r} is missing or damaged") from None
    if weights:
        raise ValueError(f"the model's score {name!r} weighs an unknown {next(iter(weights))!r}")
    if not all(abs(number) <= _MAX_WEIGHT for number in (*score.weights, bias)):
        raise ValueError(f"the model's score {name!r} has a number beyond ±{_MAX_WEIGHT}")
    return score


@kernel
def weighted(score: Floats, features: tuple[float, ...]) -> float:
    """`score` is the weights and then the bias."""
    total = score[-1]
    for k in range(len(features)):
        total += score[k] * features[k]
    return total


@kernel
def probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


DEFAULT = parse_model(
    resources.files("idos.dsp.eeg.state").joinpath("default_model.json").read_bytes()
)
"""`python -m benchmarks.state.fit` writes the file."""
