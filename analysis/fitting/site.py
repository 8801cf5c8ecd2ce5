"""A site's own model from its own scored nights, judged on subjects that it has not seen."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...dsp.eeg.state.model import DEFAULT, Model
from ...dsp.eeg.state.network import STAGES, WAKE, Network
from ...dsp.logged import EpochFeatures
from ..measures.agreement import STATES, TABLE_MEASURES, Tables, classes_of, confusion
from ..scoring.hypnogram import COUNTS_AS, UNSCORED
from ..tables import SOFTWARE
from ..validation.scored import ScoredRecording
from .training import Schedule, ScoredEpochs, probabilities, train

_PULL = 0.5
"""Divided by the number of subjects, so that few of them move the default only a little."""
_STEPS, _NOISE = 400, 0.6
_WAKE_SHARE = 0.6
"""Of the training's weight, however little the subjects were awake."""
_TRUST = 0.5
"""How much the scorer counts, against the default model, for the depth of sleep. Deep sleep is
scarce and comes from few subjects. By their scores alone, a model unlearns it."""
_MIN_EPOCHS_OF_A_NIGHT, _MIN_EPOCHS_OF_A_CLASS = 10, 20
_MIN_GAIN, _MAX_LOSS = 0.02, 0.05
_CLASS_WORDS = {"wake": "wake", "sleep": "light sleep", "deep": "deep sleep"}


class SiteFit(NamedTuple):
    model: Model
    by_default: dict[str, Tables]
    left_out: dict[str, Tables]
    """For each subject, by a model fitted on the others."""
    objections: list[str]
    """The model is recommended if there are none."""
    fitted_on: list[str]
    """Each night's `origin`."""

    def model_file(self) -> str:
        notes = {"software": SOFTWARE, "objections": self.objections, "fitted_on": self.fitted_on}
        lines = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in notes.items())
        return self.model.to_json().replace("{\n", "{\n" + lines, 1)


def fit_site(
    nights: Sequence[ScoredRecording],
    name: str,
    leave_out: Callable[[str, str], None],
    progress: Callable[[float], None] = lambda _: None,
    default: Model = DEFAULT,
) -> SiteFit:
    """`leave_out` is told each night that cannot be used, and why. Raises ValueError."""
    by_subject: defaultdict[str, list[tuple[ScoredRecording, ScoredEpochs]]] = defaultdict(list)
    by_default: dict[str, Tables] = {}
    for done, night in enumerate(nights, 1):
        try:
            scored = _scored_epochs(night, features := night.features(default))
        except ValueError as error:
            leave_out(night.name, str(error))
            continue
        by_subject[night.patient].append((night, scored))
        by_default[night.patient] = by_default.get(night.patient, 0) + _table(night, features)
        progress(done / len(nights) / 2)
    if len(by_subject) < 2:
        raise ValueError("it takes at least two subjects, to judge the model on one left out")
    stages = [s for own in by_subject.values() for n, _ in own for s in n.reference.stages.values()]
    counts = np.bincount(classes_of(stages), minlength=len(STATES))
    if min(counts[0], counts[1:3].sum()) < _MIN_EPOCHS_OF_A_CLASS:
        raise ValueError(
            f"the scorings need at least {_MIN_EPOCHS_OF_A_CLASS} epochs each of wake and sleep"
        )

    def fitted(without: str | None) -> Model:
        kept = [own for subject, own in by_subject.items() if subject != without]
        epochs = ScoredEpochs.joined([scored for own in kept for _, scored in own])
        schedule = Schedule(_STEPS, _PULL / len(kept), stay_near_start=True, noise=_NOISE)
        network = train(_cautious(epochs, default.network), default.network, schedule)
        return replace(default, name=name, stages=network)

    left_out = {}
    for subject, own in by_subject.items():
        model = fitted(subject)
        left_out[subject] = np.sum([_table(night, night.features(model)) for night, _ in own], 0)
        progress(0.5 + len(left_out) / len(by_subject) / 2)
    before, after = (np.sum([*each.values()], axis=0) for each in (by_default, left_out))
    origins = sorted({night.origin for own in by_subject.values() for night, _ in own})
    against = objections(before, after, counts.tolist())
    return SiteFit(fitted(None), by_default, left_out, against, origins)


def objections(before: Tables, after: Tables, scored_epochs: Sequence[int]) -> list[str]:
    """Against a model, from the default's table and its own, and the epochs of each class."""
    found = []
    for (name, words), count in zip(_CLASS_WORDS.items(), scored_epochs, strict=False):
        old, new = map(TABLE_MEASURES[f"{name}_found"], (before, after))
        if count < _MIN_EPOCHS_OF_A_CLASS:
            found.append(
                f"only {count} epochs of {words} were scored, and it takes "
                f"{_MIN_EPOCHS_OF_A_CLASS} to see whether the model harms it"
            )
        elif old - new > _MAX_LOSS:
            found.append(f"it finds {new:.0%} of {words}, where the default finds {old:.0%}")
    if not TABLE_MEASURES["kappa"](after) >= TABLE_MEASURES["kappa"](before) + _MIN_GAIN:
        found.append("on these subjects it is no better than the default")
    return found


def _scored_epochs(night: ScoredRecording, features: Sequence[EpochFeatures]) -> ScoredEpochs:
    stages, weights, _ = night.reference
    named = [stages.get(n, UNSCORED) for n in range(len(features))]
    scored = ScoredEpochs.of(features, np.array([COUNTS_AS.get(s, s) for s in named]), weights)
    if len(scored.stages) < _MIN_EPOCHS_OF_A_NIGHT:
        raise ValueError(
            f"under {_MIN_EPOCHS_OF_A_NIGHT} of its epochs are scored and have usable EEG"
        )
    return scored


def _cautious(epochs: ScoredEpochs, default: Network) -> ScoredEpochs:
    """Each epoch once for each stage, weighted by how much it should count as that stage."""
    asleep, targets = epochs.stages != WAKE, np.eye(len(STAGES))[epochs.stages]
    depths = probabilities(default, epochs.features[asleep]) + 1e-9
    depths[:, WAKE] = 0
    targets[asleep] *= _TRUST
    targets[asleep] += (1 - _TRUST) * depths / depths.sum(axis=1, keepdims=True)
    for part, share in ((~asleep, _WAKE_SHARE), (asleep, 1 - _WAKE_SHARE)):
        targets[part] *= share * epochs.weights[part, None] / epochs.weights[part].sum()
    return ScoredEpochs(
        epochs.features.repeat(len(STAGES), axis=0),
        np.tile(np.arange(len(STAGES)), len(targets)),
        targets.ravel() / targets.sum(),
    )


def _table(night: ScoredRecording, features: Sequence[EpochFeatures]) -> Tables:
    stages, weights, _ = night.reference
    scored = [n for n in stages if n < len(features)]
    return confusion(
        classes_of(stages[n] for n in scored),
        np.array([STATES.index(features[n].state) for n in scored], np.int64),
        np.array([weights[n] for n in scored]),
    )
