"""Refit the default model, and write dsp/eeg/state/default_model.json.

Which windows look like sleep is decided by the model in that file. After a change to the features,
run this twice.
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from scipy import linalg

from benchmarks import recordings
from benchmarks.reference import Floats
from benchmarks.state import sequences
from benchmarks.state.examples import (
    ADDED_BLINKS,
    ADDED_DISCHARGES,
    BAND_POWERS,
    LIGHTENED,
    SIMULATED,
    Example,
    examples,
)
from idos.analysis import read_hypnogram
from idos.analysis.fitting.training import STAGE_OF, Schedule, descend, rounded_matrix
from idos.dsp.eeg.state.features import FEATURES
from idos.dsp.eeg.state.model import Model, as_matrix
from idos.dsp.eeg.state.network import MAX_DEVIATIONS, STAGES, WAKE, Matrix, Network
from idos.dsp.eeg.state.scores import Score, Unit

STAGE_SHARES = {
    "apnoea": (0.2, 0.26, 0.045, 0.14),
    "excerpt": (0.06, 0.07, 0.05, 0.05),
    "night": (0.12, 0.09, 0.04, 0.02),
    "wake-deep": (0.2, 0, 0.14, 0),
    "dementia": (0.05, 0, 0, 0),
    "mumtaz": (0.02, 0, 0, 0),
    "eegmat": (0.015, 0, 0, 0),
    BAND_POWERS: (0.19, 0.18, 0.07, 0.1),
    LIGHTENED: (0.14, 0.2, 0.1, 0.05),
    ADDED_BLINKS: (0.05, 0, 0, 0),
    SIMULATED: (0.025, 0.04, 0.015, 0.02),
}
"""What each stage of each set weighs. Within one, people count nearly alike."""
_FULL_WEIGHT_EPOCHS = 600
"""Over all copies. A person with fewer epochs of a stage counts for less."""
_AWAKENING_WEIGHT = 3
"""Of the first epoch of wake after sleep, so that an awakening shows early."""
_YOUNG_EPOCHS = 30
"""In a recording's first epochs, sleep is given nearly the share that it has later on."""
MEMBERS, CELLS, UNITS = 3, 16, 32
"""Small networks are fitted apart and then joined, so that the result owes less to chance."""
SCHEDULE = Schedule(steps=1300, pull=0.001, noise=0.7)

PATTERN_SHARES = {
    "slowed": (
        {"discharges": 0.25, "rhythmic delta": 0.32, "slowing": 0.24, "simulated slowing": 0.1},
        {"N3": 0.45, "N2": 0.15, "N1": 0.07, "R": 0.07, "W": 0.1, "blinks": 0.04}
        | {"dementia": 0.05, ADDED_BLINKS: 0.1, SIMULATED: 0.08},
    ),
    "rhythmic": (
        {
            "discharges": 0.17,
            "rhythmic delta": 0.02,
            "simulated rhythm": 0.025,
            ADDED_DISCHARGES: 0.06,
        },
        {"W": 0.9, "N1": 0.05, "N2": 0.1, "N3": 0.3, "R": 0.05, "slowing": 0.03}
        | {
            "dementia": 0.3,
            "mumtaz": 0.1,
            "eegmat": 0.05,
            "blinks": 0.08,
            ADDED_BLINKS: 0.6,
            SIMULATED: 0.08,
            "simulated slowing": 0.025,
        },
    ),
}
"""What each group weighs for and against a score. Most of it is against `rhythmic`, since a
false alarm must be rare."""
PATTERN_UNITS, PATTERN_SCHEDULE = 12, Schedule(steps=2000, pull=0.002, noise=0.6)


def transitions(data: Path) -> Matrix:
    """How often one stage follows another in 64 scored nights, whose EEG is not at hand."""
    counts = np.ones((len(STAGES), len(STAGES)))
    for path in [*data.glob("scoring/sleepedf/SC*.txt"), *data.glob("scoring/dodh/scorer_1/*")]:
        scored = read_hypnogram(path, coding="aasm" if "dodh" in path.parts else None)
        stages = np.array([STAGE_OF[s] for s in scored.stages.tolist() if s in STAGE_OF])
        stages = np.trim_zeros(stages)  # a day awake says nothing of how long awakenings last
        np.add.at(counts, (stages[:-1], stages[1:]), 1)
    chances = (counts / counts.sum(axis=1, keepdims=True) / 30).round(7)
    np.fill_diagonal(chances, 0)
    return as_matrix((chances + np.diag(1 - chances.sum(axis=1))).round(7))


def fit(every: Sequence[Example], switches: Matrix, without: Collection[str] = ()) -> Model:
    """`without` names people and clips."""
    kept = [each for each in every if not set(each.people) & set(without)]
    scores = (_pattern_score(name, kept) for name in ("rhythmic", "slowed"))
    return Model("default", _network(kept, switches), *scores)


def _network(every: Sequence[Example], switches: Matrix) -> Network:
    staged = [each for each in every if each.kind in STAGE_SHARES]
    steps = sequences.Steps(*map(np.concatenate, zip(*(e.steps for e in staged), strict=True)))
    weights = _weights(staged)
    standards = _standards(steps.features[:, -1], weights)
    centres, scales = standards.astype(np.float32)
    inputs = ((steps.features - centres) / scales).clip(-MAX_DEVIATIONS, MAX_DEVIATIONS)
    steps = steps._replace(features=inputs)
    members = [
        sequences.train(steps, weights, random_member(seed), SCHEDULE, seed)
        for seed in range(MEMBERS)
    ]
    hidden, output, cells = map(rounded_matrix, as_one(members))
    return Network(*as_matrix(standards), hidden, output, switches, cells)


def as_one(members: Sequence[Sequence[Floats]]) -> tuple[Floats, Floats, Floats]:
    """The layers of one network that gives the mean of the members' log probabilities."""
    hiddens, outputs, cells = zip(*members, strict=True)
    own, to_stages = np.vstack(hiddens), np.array(outputs) / len(members)
    from_cells = linalg.block_diag(*np.split(own[:, len(FEATURES) : -1], len(members)))
    return (
        np.column_stack([own[:, : len(FEATURES)], from_cells, own[:, -1]]),
        np.column_stack([*to_stages[:, :, :-1], to_stages[:, :, -1].sum(axis=0)]),
        np.vstack([*(each[:CELLS] for each in cells), *(each[CELLS:] for each in cells)]),
    )


def _weights(staged: Sequence[Example]) -> Floats:
    """For each epoch, by its set, person and stage. Together they weigh 1."""
    counts: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(len(STAGES)))
    for kind, people, steps, _ in staged:
        counts[kind, people[0]] += np.bincount(steps.stages[steps.scored], minlength=len(STAGES))
    votes = {key: np.sqrt(count.clip(max=_FULL_WEIGHT_EPOCHS)) for key, count in counts.items()}
    totals = {k: sum(v for (kind, _), v in votes.items() if kind == k) for k in STAGE_SHARES}
    parts = []
    for kind, (person, *_), steps, _ in staged:
        share = STAGE_SHARES[kind] * votes[kind, person] / (totals[kind] + 1e-9)
        weights = (share / (counts[kind, person] + 1e-9))[steps.stages] * steps.scored
        weights[1:][(steps.stages[1:] == WAKE) & (steps.stages[:-1] != WAKE)] *= _AWAKENING_WEIGHT
        parts.append(weights)
    weights, awake = np.hstack(parts), np.hstack([e.steps.stages == WAKE for e in staged])
    # The recordings of awake people are short. Without this, any start would seem to be wake.
    # Only half is corrected, or quiet wake with an artefact would start as sleep.
    ages = np.hstack([np.arange(len(part)) for part in parts]).clip(max=_YOUNG_EPOCHS)
    odds = np.bincount(ages, weights * awake) / np.bincount(ages, weights * ~awake)
    weights[~awake] *= np.sqrt(odds / odds[-1])[ages[~awake]]
    return weights / weights.sum()


def _pattern_score(name: str, every: Sequence[Example]) -> Score:
    features, truth, weights = [], [], []
    for shares, is_pattern in zip(PATTERN_SHARES[name], (1, 0), strict=True):
        for group, share in shares.items():
            parts = [
                (e.people, rows) for e in every if len(rows := e.patterns.get((name, group), ()))
            ]
            sizes: Counter[tuple[str, ...]] = Counter()
            for person, rows in parts:
                sizes[person] += len(rows)
            for person, rows in parts:
                features.append(rows)
                truth.append(np.full(len(rows), is_pattern))
                weights.append(np.full(len(rows), share / len(sizes) / max(60, sizes[person])))
    x, weight = np.vstack(features), np.hstack(weights) / np.hstack(weights).sum()
    centres, scales = _standards(x, weight)
    start = _random_layers(x.shape[1], PATTERN_UNITS, 2)
    hidden, output = descend(
        (x - centres) / scales, np.hstack(truth), weight, start, PATTERN_SCHEDULE
    )
    *gains, bias = output[1] - output[0]
    slopes = hidden[:, :-1] / scales
    rows = np.column_stack([slopes, hidden[:, -1] - slopes @ centres, gains]).round(3) + 0.0
    units = tuple(Unit(tuple(row[:-2]), *row[-2:]) for row in rows.tolist() if row[-1])
    return Score((0.0,) * len(centres), round(float(bias), 3), units)


def _standards(features: Floats, weights: Floats) -> Floats:
    """Each feature's mean and standard deviation."""
    centres = weights @ features
    return np.round([centres, np.sqrt(weights @ (features - centres) ** 2)], 4)


def _random_layers(inputs: int, units: int, classes: int, seed: int = 0) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(seed)
    hidden = rng.normal(0, 0.7 / np.sqrt(inputs), (units, inputs + 1))
    return hidden, rng.normal(0, 0.05, (classes, units + 1))


def random_member(seed: int) -> tuple[Floats, Floats, Floats]:
    """Its cells follow within 15 s to 10 min."""
    cells = np.random.default_rng([seed, 1]).normal(0, 0.07, (2 * CELLS, len(FEATURES) + 1))
    cells[CELLS:, -1] = -np.log(np.geomspace(15, 600, CELLS))
    return *_random_layers(len(FEATURES) + CELLS, UNITS, len(STAGES), seed), cells


if __name__ == "__main__":
    data = recordings.folder()
    with tempfile.TemporaryDirectory() as scratch:
        model = fit(examples(data, Path(scratch)), transitions(data))
    (Path(__file__).parents[2] / "dsp/eeg/state/default_model.json").write_text(model.to_json())
    print("Wrote", model.label)
