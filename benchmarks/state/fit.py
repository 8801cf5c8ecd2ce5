"""Refit the default model, and write dsp/eeg/state/default_model.json.

Which windows look like sleep is decided by the model in that file. After a change to the features,
run this twice.
"""

import tempfile
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import recordings
from benchmarks.state import sets
from benchmarks.state.sets import Case
from idos.analysis.fitting.regression import ScoredEpochs, fit_depth, logistic
from idos.analysis.fitting.site import epoch_features
from idos.analysis.measures.agreement import classes_of
from idos.dsp.eeg.state.model import DEFAULT, FEATURES_OF, Model, Score
from idos.dsp.logged import EpochFeatures
from idos.hardware.channels.derivation import Overrides
from idos.hardware.edf.reader import EdfFile

DEPTH_SHARES = {
    "night": (0.11, 0.18, 0.045),
    "wake-deep": (0.22, 0, 0.15),
    "Pz-Oz": (0.07, 0.15, 0.025),
    "Fpz-Cz": (0.02, 0.05, 0.01),
}
"""What wake, light and deep sleep of each set weigh. Together they are about an ICU night's."""
DEPTH_PULL = 6e-4

PATTERN_SHARES = {
    "slowed": (
        {"discharges": 0.06, "rhythmic delta": 0.045, "slowing": 0.045},
        {"N3": 0.45, "light": 0.25, "noise like REM": 0.1},
    ),
    "rhythmic": (
        {"discharges": 0.11, "rhythmic delta": 0.02},
        {
            "N3": 0.2,
            "light": 0.2,
            "W": 0.35,
            "noise like REM": 0.08,
            "slowing": 0.04,
            "mild slowing": 0.03,
            "normal": 0.01,
        },
    ),
}
"""What each group weighs for and against a score. The shares against are large: lost sleep and
false alarms must be rare."""
PATTERN_PULL = 0.015
_SETTLED_EPOCHS = 2

BLANK = Model("default", *(Score((0.0,) * len(names), 0.0) for names in FEATURES_OF.values()))
_SPINDLES_ALONE = Score(tuple(-4.0 * (name == "spindles") for name in FEATURES_OF["wake"]), 0.0)
START = replace(BLANK, wake=_SPINDLES_ALONE, wake_without_gamma=_SPINDLES_ALONE)
"""The spindles' weight is set, not fitted: most of the light sleep at hand is only band powers."""


class Example(NamedTuple):
    case: Case
    depth: ScoredEpochs
    patterns: dict[str, dict[str, np.ndarray]]
    """By score and group, a row of features for each epoch and view."""


def cases(data: Path, folder: Path) -> list[Case]:
    return [
        *sets.clinic(data, folder, varied=True),
        *sets.sleep_edf(data, folder, "Pz-Oz", whole=False),
        *sets.sleep_edf(data, folder, "Fpz-Cz", whole=False),
        *sets.icu(data, folder, list(sets.MONTAGES)),
    ]


def example(case: Case) -> Example:
    epochs = epoch_features(EdfFile(case.path, Overrides()), DEFAULT)
    depth = ScoredEpochs.of(epochs, classes_of(case.stages))
    patterns = {
        "slowed": _grouped(case, epochs, "asleep"),
        "rhythmic": _grouped(case, epochs, "recent"),
    }
    return Example(case, depth, patterns)


def _grouped(case: Case, epochs: Sequence[EpochFeatures], field: str) -> dict[str, np.ndarray]:
    # Noise has no spindles, so it can stand only for the stages that have none.
    groups = {"R": "noise like REM"}
    if case.kind in ("night", "wake-deep"):
        groups = {"W": "W", "N1": "light", "N2": "light", "R": "light", "N3": "N3"}
    elif case.kind not in DEPTH_SHARES:
        groups = {"?": case.kind}
    rows: dict[str, list] = {}
    for stage, epoch in list(zip(case.stages, epochs, strict=True))[_SETTLED_EPOCHS:]:
        if stage in groups and (views := getattr(epoch, field)):
            rows.setdefault(groups[stage], []).extend(views)
    return {group: np.array(features) for group, features in rows.items()}


def fit(examples: Sequence[Example], without: Collection[str] = ()) -> Model:
    """`without` names subjects and clips."""
    kept = [each for each in examples if each.case.subject not in without]
    sizes = Counter(each.case.kind for each in kept)
    weighted = []
    for case, epochs, _ in kept:
        if case.kind in DEPTH_SHARES:
            # Each subject counts alike, unless it has only a few epochs of a class.
            counts = np.bincount(epochs.classes, minlength=3).clip(min=60)
            shares = np.array(DEPTH_SHARES[case.kind]) / counts / sizes[case.kind]
            weighted.append(epochs._replace(weights=shares[epochs.classes]))
    patterns = {name: _pattern_score(name, kept) for name in PATTERN_SHARES}
    return replace(fit_depth(weighted, START, DEPTH_PULL), **patterns)


def _pattern_score(name: str, examples: Sequence[Example]) -> Score:
    features, truth, weights = [], [], []
    for shares, is_pattern in zip(PATTERN_SHARES[name], (True, False), strict=True):
        for group, share in shares.items():
            parts = [
                each.patterns[name][group] for each in examples if group in each.patterns[name]
            ]
            for part in parts:
                features.append(part)
                truth += [is_pattern] * len(part)
                weights += [share / len(parts) / max(8, len(part))] * len(part)
    x = np.vstack(features)
    pull = PATTERN_PULL * np.average((x - x.mean(axis=0)) ** 2, axis=0, weights=weights)
    # Deep sleep is as slow as any illness, so slowness has no weight of its own.
    columns = [at for at, feature in enumerate(FEATURES_OF[name]) if feature != "slowness"]
    return logistic(
        x, np.array(truth), np.array(weights), getattr(BLANK, name), columns, pull[columns]
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        model = fit(sets.in_parallel(example, cases(recordings.folder(), Path(scratch))))
    (Path(__file__).parents[2] / "dsp/eeg/state/default_model.json").write_text(model.to_json())
    print(model.to_json())
