"""A file as a stay: the processor's run over it, without the tables and report of `analyze`."""

from collections.abc import Callable
from pathlib import Path

from ...dsp import Night, Observation, Processor
from ...dsp.eeg.state.model import Model
from ...hardware.channels.derivation import Overrides
from ...hardware.files import open_file
from .. import with_yasa
from ..file_stay import about_models, add_presses, stay_of_file
from ..passes import processed
from ..rate_doubt import rate_doubts
from ..stay import Stay


def read_file(
    path: Path, overrides: Overrides, night: Night, model: Model, *, by_yasa: bool
) -> tuple[Stay, list[str]]:
    """With warnings. Raises ValueError if the file cannot be used."""
    file = open_file(path, overrides)
    stay = stay_of_file(file, marks := file.marks(), night)
    if stay.start is None:
        raise ValueError("its start time is unknown, so it has no nights and days")
    processor = Processor(
        *file.info.rates,
        start=stay.start,
        night=stay.night,
        passband=file.info.passband,
        model=model,
    )
    processor.observations = [Observation(*mark) for mark in marks.observations]
    for output in processed(file, processor, marks):
        stay.add(output.epochs)
        stay.add_readings(output.readings)
    add_presses(stay, processor.observations)
    if by_yasa:
        staged = with_yasa.to_mastoid(file, overrides)
        leads = (eeg for eeg, _ in staged.pieces())
        stay.stages = with_yasa.stage_names(leads, staged.info.rates[0], stay)
    return stay, [*file.info.warnings, *rate_doubts(file), *about_models(marks, model)]


def attempt(read: Callable[[], tuple[Stay, list[str]]]) -> tuple[Stay, list[str]] | ValueError:
    """For a pool's worker. The tables need no spectra, which would be most of what is sent."""
    try:
        stay, warnings = read()
    except ValueError as error:
        return ValueError(str(error))
    stay.spectra = [None] * len(stay.spectra)
    return stay, warnings
