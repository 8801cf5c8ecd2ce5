"""`idos hypnogram`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..errors import failing_as, report
from ..options import REPORTED_LATENCY, Coding, EpochLength, LightsOff, LightsOn, ScoringStart


def hypnogram(
    file: Annotated[Path, typer.Argument(readable=False, help="A scoring file.")],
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
) -> None:
    """Give a scored night's measures."""
    from ...analysis import read_hypnogram, sleep_measures
    from ...analysis.report.wording import sections

    with failing_as(str(file)):
        scored = read_hypnogram(
            file,
            coding=coding,
            epoch_s=epoch,
            start=start,
            lights_off=lights_off,
            lights_on=lights_on,
        )
        measures = sleep_measures(scored, reported_latency_min=reported_latency)
    for warning in scored.warnings:
        report("warning", f"{file}: {warning}")
    if as_json:
        typer.echo(json.dumps(measures, indent=2, allow_nan=False))
        return
    for title, lines in sections(measures):
        typer.echo(title)
        for label, text, given in lines:
            typer.echo(f"  {label:40} {text}" if given else f"  {label}: {text}.")
