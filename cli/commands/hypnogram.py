"""`idos hypnogram`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import BAD_INPUT, fail, failing_as, report
from ..options import REPORTED_LATENCY, Coding, EpochLength, LightsOff, LightsOn, ScoringStart
from ..progress import progress_bar

if TYPE_CHECKING:
    from ...analysis import Hypnogram

_TIMES = "start", "lights_off", "lights_on"


def hypnogram(
    file: Annotated[
        list[Path], typer.Argument(readable=False, help="A scoring file, or with --out many.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    coding: Coding = None,
    epoch: EpochLength = 30,
    start: ScoringStart = None,
    lights_off: LightsOff = None,
    lights_on: LightsOn = None,
    reported_latency: Annotated[
        float | None,
        typer.Option(metavar="MIN", help=REPORTED_LATENCY),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write cohort.csv here, for idos compare.")
    ] = None,
    times: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", readable=False, help="A table of file, start, lights_off and lights_on."
        ),
    ] = None,
) -> None:
    """Give a scored night's measures, or a table of many nights'."""
    from ...analysis import read_hypnogram, sleep_measures
    from ...analysis.report.wording import sections

    if len(file) > 1 and not out:
        fail("several scorings need --out DIR")
    if out and (as_json or reported_latency is not None):
        fail("--json and --reported-latency are for one night. Leave them out, or --out")
    usual = {"start": start, "lights_off": lights_off, "lights_on": lights_on}
    with failing_as():
        own = _own_times(times, file) if times else {}

    def read(path: Path) -> "Hypnogram":
        scored = read_hypnogram(path, coding=coding, epoch_s=epoch, **usual | own.get(path, {}))
        for warning in scored.warnings:
            report("warning", f"{path}: {warning}")
        return scored

    if out:
        try:
            _write_cohort(file, out, read)
        except OSError as error:
            fail(f"{out}: cannot be written to: {error.strerror}. Check --out")
        return
    with failing_as(str(file[0])):
        measures = sleep_measures(read(file[0]), reported_latency_min=reported_latency)
    if as_json:
        typer.echo(json.dumps(measures, indent=2, allow_nan=False))
        return
    for title, lines in sections(measures):
        typer.echo(title)
        for label, text, given in lines:
            typer.echo(f"  {label:40} {text}" if given else f"  {label}: {text}.")


def _own_times(table: Path, files: list[Path]) -> dict[Path, dict[str, str]]:
    from ...analysis.comparison.file_finder import FileFinder
    from ...analysis.comparison.study_tables import read_rows

    rows = read_rows(table, ("file",), _TIMES)
    if unused := [name for name in rows[0] if name not in ("file", *_TIMES)]:
        report("warning", f"{table}: the column(s) {', '.join(unused)} are not used")
    finder, found = FileFinder([row["file"] for row in rows]), {}
    for file in files:
        if len(places := finder.find(str(file))) != 1:
            raise ValueError(f"{table}: it has {len(places)} rows for {file}, and needs one")
        row = rows[places[0]]
        found[file] = {key: row[key] for key in _TIMES if row.get(key)}
    return found


def _write_cohort(files: list[Path], out: Path, read: Callable[[Path], "Hypnogram"]) -> None:
    """A bad file is named, and the others go on."""
    from ...analysis import sleep_measures
    from ...analysis.cohort_table import Outcome, folders_of, write_cohort
    from ...analysis.tables import write_bouts

    folders = folders_of(files, out)
    outcomes: dict[Path, Outcome] = {}
    with progress_bar(f"{len(folders)} scorings") as progress:
        for path, folder in folders.items():
            try:
                outcomes[path] = {"night": sleep_measures(scored := read(path))}
                folder.mkdir(parents=True, exist_ok=True)
                write_bouts(folder, scored)
            except ValueError as error:
                outcomes[path] = error
                report("error", f"{path}: {error}")
            progress(len(outcomes) / len(folders))
    write_cohort(out, folders, outcomes)
    typer.echo(f"Wrote {typer.format_filename(out / 'cohort.csv')}")
    if any(isinstance(outcome, ValueError) for outcome in outcomes.values()):
        raise typer.Exit(BAD_INPUT)
