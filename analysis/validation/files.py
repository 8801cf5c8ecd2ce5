"""A file with its scoring files, as a scored recording."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...dsp import Observation, Processor
from ...dsp.eeg.state.model import Model
from ...dsp.logged import EpochFeatures, LoggedProcessor
from ...dsp.readings import EPOCH_SECONDS
from ...hardware.channels.derivation import Overrides
from ...hardware.core.recorded import Recorded
from ...hardware.files import open_file
from ...hardware.text import read_text
from ..file_stay import about_models, add_presses, stay_of_file
from ..headed_table import headed_table
from ..measures.agreement import STATES
from ..passes import processed
from ..rate_doubt import rate_doubts
from ..scoring.hypnogram import MOVEMENT, UNSCORED, Hypnogram
from ..scoring.placing import about_the_scoring, placed
from ..scoring.reader import read_hypnogram
from ..scoring.times import number
from .sampling import SampledEpoch
from .scored import UNREADABLE, Monitored, ScoredRecording, Scoring, origin_of

_MAX_MEGABYTES = 32
_SAMPLE_HEADINGS = "epoch", "stratum", "weight"


def scored_file(
    path: Path,
    scorings: Mapping[str, Path],
    overrides: Overrides,
    model: Model,
    coding: str | None = None,
    epoch_s: float = 30,
) -> ScoredRecording:
    """`scorings` are by scorer. Its patient is an export's pseudonym. Raises ValueError."""
    file = open_file(path, overrides)
    if not file.info.eeg:
        raise ValueError("there is no EEG")
    stay = stay_of_file(file, marks := file.marks())
    found, warnings = {}, [*file.info.warnings, *rate_doubts(file), *about_models(marks, model)]
    epochs = int(file.seconds // EPOCH_SECONDS)
    for scorer, scoring in scorings.items():
        try:
            scored = read_hypnogram(scoring, coding=coding, epoch_s=epoch_s)
            scored, offset = placed(scored, stay.start, file.seconds)
            sample = sample_in(scoring)
            stages = _stages(scored, offset, sample, epochs)
            found[scorer] = Scoring.of(stages, sample)
        except ValueError as error:
            raise ValueError(f"{scoring}: {error}") from None
        warnings += found[scorer].doubts(len(stages), epochs)
        if not sample:
            warnings += about_the_scoring(scored, offset, stay.start, file.seconds)
    return ScoredRecording(
        name=path.stem,
        patient=stay.pseudonym,
        scorings=found,
        monitored=lambda: _monitored(open_file(path, overrides), model),
        features=lambda each: epoch_features(open_file(path, overrides), each),
        derivation=file.info.eeg.derivation,
        simulated=file.info.simulated or stay.simulated,
        warnings=warnings,
        origin=origin_of(stay.stay or _digest(path)),
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sample_in(path: Path) -> list[SampledEpoch]:
    """The export of a scored sample has each epoch's stratum and weight. Other files give none."""
    text = ""
    with suppress(ValueError):  # a scoring need not be text
        text = read_text(path, _MAX_MEGABYTES, any_encoding=True).lower()
    if "stratum" not in text:
        return []
    if not (table := headed_table(text, {*_SAMPLE_HEADINGS}.issubset)):
        raise ValueError("a sample needs the columns epoch, stratum and weight. Export it again")
    sample = []
    for line, cells in table.rows.items():
        epoch, stratum, weight = (cells[table.headings.index(name)] for name in _SAMPLE_HEADINGS)
        if not (stratum or weight):  # scored besides the sample
            continue
        at, stands_for = number(epoch), number(weight)
        if at is None or stratum not in STATES or not (stands_for and 1 <= stands_for < 1e6):
            raise ValueError(f"line {line} needs an epoch, a state and a weight. Export it again")
        sample.append(SampledEpoch(int(at), stratum, stands_for))
    return sample


def _stages(
    scored: Hypnogram, offset: float, sample: list[SampledEpoch], epochs: int
) -> dict[int, str]:
    middles = (np.arange(epochs) + 0.5) * EPOCH_SECONDS - offset
    named = Hypnogram(scored.as_scored(), scored.epoch_s).at(middles)
    named = np.where(named == MOVEMENT, UNREADABLE, named).tolist()
    stages = {n: stage for n, stage in enumerate(named) if stage != UNSCORED}
    if any(each.epoch >= epochs for each in sample):
        raise ValueError("its sample goes beyond the signal. Check that they belong together")
    if not stages:
        raise ValueError("none of its stages lies in the signal. Check that they belong together")
    return {each.epoch: UNREADABLE for each in sample} | stages


def _monitored(file: Recorded, model: Model) -> Monitored:
    stay = stay_of_file(file, marks := file.marks())
    processor = Processor(*file.info.rates, passband=file.info.passband, model=model)
    processor.observations = [Observation(*mark) for mark in marks.observations]
    for output in processed(file, processor, marks):
        stay.add(output.epochs)
        stay.add_readings(output.readings)
    add_presses(stay, processor.observations)
    return Monitored(stay.epochs, stay.presses, model.label)


def epoch_features(file: Recorded, model: Model) -> list[EpochFeatures]:
    processor = LoggedProcessor(*file.info.rates, passband=file.info.passband, model=model)
    for eeg, ecg in file.pieces():
        processor.feed(eeg, ecg)
    processor.finish()
    return processor.features
