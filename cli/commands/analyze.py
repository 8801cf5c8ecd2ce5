"""`idos analyze`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .. import process
from ..errors import BAD_INPUT, fail, failing_as, report
from ..options import (
    REPORTED_LATENCY,
    Coding,
    Ecg,
    EcgUnit,
    Eeg,
    EpochLength,
    LightsOff,
    LightsOn,
    ModelFile,
    ScoringStart,
    Unit,
    one_for_each,
    read_model,
)
from ..progress import progress_bar


class Stager(StrEnum):
    live = "live"
    yasa = "yasa"


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", readable=False, help="EDF, BDF or XDF files.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/<file stem>/.")],
    eeg: Eeg = None,
    ecg: Ecg = None,
    unit: Unit = None,
    ecg_unit: EcgUnit = None,
    thresholds: Annotated[
        str | None,
        typer.Option(
            metavar="WAKE,DEEP", help="The paper's mode: two IDOS values decide the state."
        ),
    ] = None,
    hypnogram: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="A person's scoring: one for each file, or one with {stem}."
        ),
    ] = None,
    stage: Annotated[
        Stager, typer.Option(case_sensitive=False, help="What gives the stages without a scoring.")
    ] = Stager.live,
    coding: Coding = None,
    epoch: EpochLength = 30,
    start: ScoringStart = None,
    lights_off: LightsOff = None,
    lights_on: LightsOn = None,
    reported_latency: Annotated[
        list[float] | None,
        typer.Option(metavar="MIN", help=f"{REPORTED_LATENCY} One for each file."),
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write only the tables and the summary.")
    ] = False,
    observations: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="A table of t and observed (awake or asleep): one for each file, or with {stem}.",
        ),
    ] = None,
    model: ModelFile = None,
) -> None:
    """Run the monitor's processor over recordings and write the results."""
    if not hypnogram and (start or lights_off or lights_on):
        fail("--start, --lights-off and --lights-on describe a scoring. Give --hypnogram too")
    scorings = one_for_each(files, hypnogram, "--hypnogram")
    seen = one_for_each(files, observations, "--observations")
    latencies = one_for_each(files, reported_latency, "--reported-latency")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fail(f"{out}: cannot be used as a folder: {error.strerror}. Choose another --out")

    process.import_quickly()
    from ...analysis import analyze_files, read_hypnogram
    from ...analysis.cohort_table import folders_of
    from ...dsp.eeg.state.terms import parse_thresholds
    from ...hardware.channels.labels import signals_in_words

    process.settle()

    with failing_as("--thresholds"):
        chosen = parse_thresholds(thresholds) if thresholds else None
    fitted = read_model(model)
    hypnograms = {}
    for file, scoring in scorings.items():
        try:
            hypnograms[file] = read_hypnogram(
                scoring,
                coding=coding,
                epoch_s=epoch,
                start=start,
                lights_off=lights_off,
                lights_on=lights_on,
            )
        except ValueError as error:
            report("error", f"{scoring}: {error}")
    ready = [file for file in files if file in hypnograms or not scorings]

    with progress_bar(files[0].name if len(files) == 1 else f"{len(files)} files") as progress:
        try:
            outcomes = (
                analyze_files(
                    ready,
                    out,
                    hypnograms=hypnograms,
                    reported_latencies_min=latencies,
                    progress=progress,
                    observations=seen,
                    model=fitted,
                    eeg=eeg,
                    ecg=ecg,
                    unit=unit,
                    ecg_unit=ecg_unit,
                    thresholds=chosen,
                    stage=stage.value,
                    report=not no_report,
                )
                if ready
                else {}
            )
        except OSError as error:
            fail(f"{out}: cannot be written to: {error.strerror}. Check --out")

    for file, folder in folders_of(ready, out).items():
        if isinstance(summary := outcomes[file], ValueError):
            report("error", f"{file}: {summary}")
            continue
        for warning in summary["warnings"]:
            report("warning", f"{file}: {warning}")
        used = signals_in_words(summary["eeg"], summary["ecg"])
        typer.echo(f"{typer.format_filename(file)}: {used} -> {typer.format_filename(folder)}")
    if failed := len(set(files)) - sum(isinstance(each, dict) for each in outcomes.values()):
        if len(files) > 1:
            report("error", f"{failed} of {len(set(files))} files could not be analysed")
        raise typer.Exit(BAD_INPUT)
