"""A fitted model, and its file. docs/guides/validation.md describes the format."""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from typing import Any

import numpy as np

from .features import FEATURES
from .network import MAX_CELLS, STAGES, Matrix, Network
from .patterns import PatternFeatures
from .scores import MAX_UNITS, Score, Unit
from .version_1 import DepthFeatures, DepthScores

FORMAT_VERSION = 3
"""Version 2 is a network without memory cells."""
_MAX_WEIGHT, _MAX_HIDDEN, _MIN_SCALE = 1000, 1024, 1e-4
_FEATURES_OF = {
    **dict.fromkeys(DepthScores._fields, DepthFeatures._fields),
    **dict.fromkeys(("rhythmic", "slowed"), PatternFeatures._fields),
}
"""Each score, and the features that it may weigh."""


@dataclass(frozen=True)
class Model:
    name: str
    stages: Network | DepthScores
    """The second is from a file of version 1."""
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

    @property
    def network(self) -> Network:
        """The default's, for a model of version 1."""
        return self.stages if isinstance(self.stages, Network) else DEFAULT.network

    def to_json(self) -> str:
        old = self.stages._asdict() if isinstance(self.stages, DepthScores) else {}
        scores = old | {"rhythmic": self.rhythmic, "slowed": self.slowed}
        stored: dict[str, Any] = {
            "format_version": 1 if old else FORMAT_VERSION if self.network.cells else 2,
            "name": self.name,
            "scores": {name: _stored_score(name, score) for name, score in scores.items()},
        }
        if not old:
            stored["network"] = _stored_network(self.network)
        # A list of numbers stays on one line.
        text = json.dumps(stored, indent=2)
        return re.sub(r"\[[^\[\]{}]*\]", lambda row: "".join(row[0].split()), text) + "\n"


def parse_model(text: str | bytes) -> Model:
    """A model from the content of its file. Raises ValueError, with the cause."""
    try:
        stored = json.loads(text)
        version, name, scores = stored["format_version"], stored["name"], stored["scores"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError("it is not a model file. idos fit writes one") from None
    if version not in (1, 2, FORMAT_VERSION):
        raise ValueError(
            f"the model has format {version!r}, and this release reads {FORMAT_VERSION}. Upgrade"
        )
    if version == 1:
        stages = DepthScores(*(_score(scores, each) for each in DepthScores._fields))
    else:
        stages = _network(stored.get("network"))
    return Model(name, stages, _score(scores, "rhythmic"), _score(scores, "slowed"))


def _stored_score(name: str, score: Score) -> dict[str, Any]:
    def named(weights: tuple[float, ...]) -> dict[str, float]:
        return {f: w for f, w in zip(_FEATURES_OF[name], weights, strict=True) if w}

    units = [unit._asdict() | {"weights": named(unit.weights)} for unit in score.units]
    return {
        "weights": named(score.weights),
        "bias": score.bias,
        **({"units": units} if units else {}),
    }


def _score(scores: dict[str, dict], name: str) -> Score:
    features = _FEATURES_OF[name]
    try:
        stored = [{**scores[name], "gain": 1}, *scores[name].get("units", ())]
        unknown = [f for each in stored for f in each["weights"] if f not in features]
        rows = [
            [
                float(x)
                for x in (
                    *(each["weights"].get(f, 0) for f in features),
                    each["bias"],
                    each["gain"],
                )
            ]
            for each in stored
        ]
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(f"the model's score {name!r} is missing or damaged") from None
    if unknown:
        raise ValueError(f"the model's score {name!r} weighs an unknown {unknown[0]!r}")
    if not (np.abs(rows) <= _MAX_WEIGHT).all():
        raise ValueError(f"the model's score {name!r} has a number beyond ±{_MAX_WEIGHT}")
    own, *units = (Unit(tuple(weights), bias, gain) for *weights, bias, gain in rows)
    if len(units) > MAX_UNITS:
        raise ValueError(f"the model's score {name!r} has over {MAX_UNITS} units")
    return Score(own.weights, own.bias, tuple(units))


def _stored_network(network: Network) -> dict[str, Any]:
    *columns, biases = zip(*network.hidden, strict=True)
    features = zip(FEATURES, network.centres, network.scales, columns, strict=False)
    stages = zip(STAGES, network.output, network.transitions, strict=True)
    stored: dict[str, Any] = {
        "features": {name: {"centre": c, "scale": s, "weights": w} for name, c, s, w in features},
        "biases": biases,
        "stages": {
            name: {"weights": row[:-1], "bias": row[-1], "transitions": transitions}
            for name, row, transitions in stages
        },
    }
    if network.cells:
        *to_cells, cell_biases = zip(*network.cells, strict=True)
        for feature, weights in zip(stored["features"].values(), to_cells, strict=True):
            feature["cell_weights"] = weights
        stored["cells"] = {"biases": cell_biases, "weights": columns[len(FEATURES) :]}
    return stored


def _network(stored: Any) -> Network:  # noqa: ANN401 - whatever the file holds
    try:
        features, biases = dict(stored["features"]), list(stored["biases"])
        memory = stored.get("cells", {"biases": [], "weights": []})
        from_cells, cell_biases = list(memory["weights"]), list(memory["biases"])
        # A feature that the file does not name has no weight, so a later release can add some.
        unused = {"centre": 0, "scale": 1, "weights": [0] * len(biases)}
        inputs = [features.pop(name, unused) for name in FEATURES]
        to_cells = [each.get("cell_weights", [0] * len(cell_biases)) for each in inputs]
        stages = [stored["stages"][name] for name in STAGES]
        standards = np.array([[each[key] for each in inputs] for key in ("centre", "scale")], float)
        hidden = np.array([*(each["weights"] for each in inputs), *from_cells, biases], float).T
        output = np.array([[*each["weights"], each["bias"]] for each in stages], float)
        transitions = np.array([each["transitions"] for each in stages], float)
        cells = np.array([*to_cells, cell_biases], float).T
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise ValueError("the model's network is missing or damaged") from None
    if features:
        raise ValueError(f"the model's network weighs an unknown {next(iter(features))!r}")
    parts, units, count = (standards, hidden, output, transitions, cells), len(biases), len(STAGES)
    shapes = [
        (2, len(FEATURES)),
        (units, len(FEATURES) + len(from_cells) + 1),
        (count, units + 1),
        (count, count),
        (2 * len(from_cells), len(FEATURES) + 1),
    ]
    fits = 1 <= units <= _MAX_HIDDEN and len(from_cells) <= MAX_CELLS
    if [part.shape for part in parts] != shapes or not fits:
        raise ValueError("the model's network has a list of the wrong length")
    if not all((np.abs(part) <= _MAX_WEIGHT).all() for part in parts):
        raise ValueError(f"the model's network has a number beyond ±{_MAX_WEIGHT}")
    if standards[1].min() < _MIN_SCALE:
        raise ValueError(f"the model's network has a scale under {_MIN_SCALE}")
    if transitions.min() <= 0 or np.abs(transitions.sum(axis=1) - 1).max() > 1e-3:
        raise ValueError("each stage's transitions must be above 0, and add up to 1")
    (centres, scales), *matrices = map(as_matrix, parts)
    return Network(centres, scales, *matrices)


def as_matrix(rows: np.ndarray) -> Matrix:
    return tuple(map(tuple, rows.tolist()))


DEFAULT = parse_model(
    resources.files("idos.dsp.eeg.state").joinpath("default_model.json").read_bytes()
)
"""`python -m benchmarks.state.fit` writes the file."""
