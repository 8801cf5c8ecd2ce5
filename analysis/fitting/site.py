"""A site's own model from its own scored nights, judged on subjects that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.eeg.state.model import DEFAULT, Model
from ...dsp.eeg.state.network import LIGHT, STAGES, WAKE
from ...dsp.logged import EpochFeatures, LoggedProcessor
from ...dsp.readings import EPOCH_SECONDS
from ...hardware.channels.derivation import Overrides
from ...hardware.core.recorded import Recorded
from ...hardware.files import open_file
from ..measures.agreement import CLASSES, classes_of, confusion
from ..scoring.hypnogram import Hypnogram, Stages
from ..scoring.placing import placed
from .training import Schedule, ScoredEpochs, train

_PULL = 0.5
"""Divided by the number of subjects, so that few of them move the default only a little."""
_STEPS = 400
_MIN_EPOCHS = 20

Table = NDArray[np.int64]
"""Epochs by scored class, and by live state with unknown last."""


@dataclass(frozen=True)
class ScoredNight:
    path: Path
    subject: str
    hypnogram: Hypnogram
    overrides: Overrides


class SiteFit(NamedTuple):
    model: Model
    by_default: dict[str, Table]
    left_out: dict[str, Table]
    """For each subject, by a model fitted on the others."""
    warnings: list[str]


def fit_site(nights: Sequence[ScoredNight], name: str, advance: Callable[[], None]) -> SiteFit:
    """`advance` is called twice for each night. Raises ValueError, naming the file at fault."""
    subjects = list(dict.fromkeys(night.subject for night in nights))
    if len(subjects) < 2:
        raise ValueError("it takes at least two subjects, to judge the model on one left out")
    scored: list[ScoredEpochs] = []
    by_default, left_out = ({s: np.zeros((3, 4), np.int64) for s in subjects} for _ in range(2))
    for night in nights:
        epochs, stages = _run(night, DEFAULT)
        scored.append(ScoredEpochs.of(epochs, stages))
        if len(scored[-1].stages) < _MIN_EPOCHS:
            raise ValueError(
                f"{night.path}: under {_MIN_EPOCHS} of its epochs are scored and have usable EEG"
            )
        by_default[night.subject] += _table(epochs, stages)
        advance()
    counts = np.bincount(ScoredEpochs.joined(scored).stages, minlength=len(STAGES))
    if counts[WAKE] < _MIN_EPOCHS or counts[LIGHT:].sum() < _MIN_EPOCHS:
        raise ValueError(f"the scorings need at least {_MIN_EPOCHS} epochs each of wake and sleep")

    @cache
    def fitted(without: str | None) -> Model:
        kept = [e for e, night in zip(scored, nights, strict=True) if night.subject != without]
        epochs, pull = ScoredEpochs.joined(kept), _PULL / (len(subjects) - (without is not None))
        network = train(epochs, DEFAULT.network, Schedule(_STEPS, pull, stay_near_start=True))
        return replace(DEFAULT, name=name, stages=network)

    for night in nights:
        left_out[night.subject] += _table(*_run(night, fitted(night.subject)))
        advance()
    warnings = []
    if counts[LIGHT] < 0.1 * counts.sum():
        warnings.append(
            "the scorings hold almost no light sleep, so this model may call it wake or deep, and "
            "the figures cannot show that. Fit on whole nights"
        )
    return SiteFit(fitted(None), by_default, left_out, warnings)


def epoch_features(file: Recorded, model: Model) -> list[EpochFeatures]:
    if not file.info.eeg:
        raise ValueError("there is no EEG")
    processor = LoggedProcessor(*file.info.rates, passband=file.info.passband, model=model)
    for eeg, ecg in file.pieces():
        processor.feed(eeg, ecg)
    processor.finish()
    return processor.features


def _run(night: ScoredNight, model: Model) -> tuple[list[EpochFeatures], Stages]:
    try:
        file = open_file(night.path, night.overrides)
        scored, offset = placed(night.hypnogram, file.info.start, file.seconds)
        epochs = epoch_features(file, model)
    except ValueError as error:
        raise ValueError(f"{night.path}: {error}") from None
    middles = (np.arange(len(epochs)) + 0.5) * EPOCH_SECONDS
    return epochs, scored.at(middles - offset)


def _table(epochs: Sequence[EpochFeatures], stages: Stages) -> Table:
    states = (*CLASSES, "unknown")
    live = np.array([states.index(epoch.state) for epoch in epochs], np.int64)
    return confusion(classes_of(stages), live)
