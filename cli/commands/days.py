"""`idos days`."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import process
from ..downloads import audit_download
from ..errors import BAD_INPUT, fail, failing_as, report
from ..options import (
    Config,
    DataDir,
    Ecg,
    EcgUnit,
    Eeg,
    ModelFile,
    Unit,
    data_folder,
    one_for_each,
    read_model,
    read_ward,
)
from ..progress import progress_bar
from .analyze import Stager

if TYPE_CHECKING:
    from ...analysis.stay import Stay
    from ...dsp import Night

_Read = tuple["Stay", list[str]]
_Jobs = dict[Path, Callable[[], _Read]]


def days(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For days.csv and epochs.csv.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE...]",
            readable=False,
            help="EDF, BDF or XDF. Without any, the data folder.",
        ),
    ] = None,
    data_dir: DataDir = None,
    config: Config = None,
    stage: Annotated[
        Stager, typer.Option(case_sensitive=False, help="What gives the stages.")
    ] = Stager.live,
    values: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="A table of RASS, RCSQ, drugs and more."),
    ] = None,
    pseudonym: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Whose files they are: one for all, for each, or {folder}."
        ),
    ] = None,
    night: Annotated[
        str | None,
        typer.Option(metavar="22:00-07:00", help="The night of files that do not have their own."),
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Their clock's, such as Europe/Amsterdam.")
    ] = None,
    eeg: Eeg = None,
    ecg: Ecg = None,
    unit: Unit = None,
    ecg_unit: EcgUnit = None,
    model: ModelFile = None,
) -> None:
    """Write a table with one row for each patient, date and period (night or day)."""
    if not files and any((pseudonym, night, time_zone, eeg, ecg, unit, ecg_unit, model)):
        fail("a stored recording has its own pseudonym, night, channels and model. Name FILEs")
    process.import_quickly()
    from ...analysis import with_yasa
    from ...analysis.days.files import read_file
    from ...analysis.days.patients import add_values, joined, unused_ratings
    from ...analysis.days.tables import write_days
    from ...hardware.channels.derivation import Overrides

    process.settle()
    if (by_yasa := stage is Stager.yasa) and not with_yasa.is_installed():
        fail(with_yasa.MISSING)
    if values and not values.is_file():
        fail(f"{values}: there is no such file. Check --values")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fail(f"{out}: cannot be used as a folder: {error.strerror}. Choose another --out")

    if files:
        given = Overrides(eeg, ecg, unit, ecg_unit), _night(night, time_zone, config)
        fitted = read_model(model)
        jobs: _Jobs = {f: partial(read_file, f, *given, fitted, by_yasa=by_yasa) for f in files}
        chosen, unreadable = _pseudonyms(files, pseudonym), 0
    else:
        jobs, unreadable = _stored_stays(data_folder(data_dir, config), by_yasa=by_yasa)
        chosen = {}
    stays, warnings, failed = _read_all(jobs, chosen)
    stays, more = joined(stays)
    if not stays:
        fail("there is nothing recorded to make a table of")
    with failing_as(str(values)):
        more += [f"{values}: {each}" for each in add_values(stays, values)] if values else []
    more += unused_ratings(stays)
    for warning in warnings + more:
        report("warning", warning)
    try:
        about = write_days(stays, out, warnings + more)
    except OSError as error:
        fail(f"{out}: cannot be written to: {error.strerror}. Check --out")
    typer.echo("\n".join(_in_words(about, out)))
    if failed := failed + unreadable:
        report("error", f"{failed} recording(s) could not be read, and are not in the table")
        raise typer.Exit(BAD_INPUT)


def _night(window: str | None, zone: str | None, config: Path | None) -> "Night":
    from zoneinfo import ZoneInfo

    from ...dsp import Night
    from ...monitor.config import night_window, zone_named

    ward = read_ward(config)
    with failing_as("--night"):
        hours = night_window(window) if window else ward.night
    with failing_as("--time-zone"):
        zone = zone_named(zone) if zone else ward.time_zone
    return Night(hours.begin, hours.end, ZoneInfo(zone) if zone else None)


def _pseudonyms(files: list[Path], given: list[str] | None) -> dict[Path, str]:
    if given and len(given) == 1:
        given = [given[0].replace("{folder}", file.absolute().parent.name) for file in files]
    chosen = one_for_each(files, given, "--pseudonym")
    return {file: name.replace("{stem}", file.stem) for file, name in chosen.items()}


def _stored_stays(folder: Path, *, by_yasa: bool) -> tuple[_Jobs, int]:
    """And how many recordings could not be opened."""
    from ...monitor.storage.archive import Archive
    from ...server.stored_stay import last_recordings, read_for_days

    logging.basicConfig(format="error: %(message)s")
    archive = Archive(folder)
    if not (recordings := archive.all()):
        fail(f"{folder} holds no recordings that can be read. Check --data-dir, or name FILEs")
    for recording in recordings:
        audit_download(recording, folder, "days", "days.csv")
    paths = [each.db.path for each in last_recordings(recordings)]
    jobs: _Jobs = {path: partial(read_for_days, path, by_yasa=by_yasa) for path in paths}
    return jobs, len(archive.known) - len(recordings)


def _read_all(jobs: _Jobs, pseudonyms: dict[Path, str]) -> tuple[list["Stay"], list[str], int]:
    """The stays, the warnings, and how many could not be read."""
    from ...analysis.cohort_table import folders_of
    from ...analysis.days.files import attempt
    from ...analysis.pool import in_parallel

    attempts = {path: partial(attempt, job) for path, job in jobs.items()}
    with progress_bar(f"{len(jobs)} recording(s)") as progress:
        outcomes = in_parallel(attempts, progress)
    stays, warnings, own_names = [], [], folders_of(list(jobs), Path())
    for path, outcome in outcomes.items():
        if isinstance(outcome, ValueError):
            report("error", f"{path}: {outcome}")
            continue
        stay, told = outcome
        stay.pseudonym = pseudonyms.get(path) or stay.pseudonym or own_names[path].name
        warnings += [f"{path}: {each}" for each in told]
        stays += [stay] if stay.codes else []
    return stays, warnings, sum(isinstance(each, ValueError) for each in outcomes.values())


def _in_words(about: dict[str, Any], out: Path) -> list[str]:
    lines = [
        f"{about['patients']} patient(s), {about['nights']} night(s) and {about['days']} day(s) "
        f"-> {typer.format_filename(out / 'days.csv')}"
    ]
    rass, noise = about["idos_by_rass"], about["noise_awakenings"]
    if rass["rho"] is not None:
        lines.append(
            f"IDOS and RASS: Spearman's rho is {rass['rho']:.2f}, in {rass['scores']} scores"
        )
    if noise["after_peak_percent"] is not None:
        lines.append(
            f"An awakening followed {noise['after_peak_percent']:.0f}% of {noise['peaks']} noise "
            f"peaks in sleep, and {noise['after_quiet_percent']:.0f}% of quiet moments"
        )
    return lines
