"""`idos compare`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import fail, failing_as, report
from ..progress import progress_bar

if TYPE_CHECKING:
    from ...analysis.comparison.results import Compared


class Period(StrEnum):
    night = "night"
    day = "day"


def compare(
    cohort: Annotated[
        Path,
        typer.Argument(
            readable=False,
            help="A days.csv from idos days, or a cohort.csv from idos analyze or hypnogram.",
        ),
    ],
    groups: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="A table of pseudonym (for a cohort: file), group and, if paired, subject.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For report.html and comparison.csv.")],
    sdi_reference: Annotated[
        str | None,
        typer.Option(metavar="GROUP", help="Derive your own SDI weights from this group."),
    ] = None,
    primary: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The outcome that the protocol named, as sleep_min."),
    ] = None,
    min_coverage: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            help="Leave out a night or day with less known time. [50; for a cohort 0]",
        ),
    ] = None,
    period: Annotated[
        Period | None, typer.Option(case_sensitive=False, help="The rows of days.csv. [night]")
    ] = None,
) -> None:
    """Compare groups of patients or nights on every measure."""
    if min_coverage and not 1 <= min_coverage <= 100:
        fail(f"--min-coverage {min_coverage:g}: give a percentage, such as 80")
    from ...analysis.comparison.own_sdi import own_index
    from ...analysis.comparison.results import compare_measures, primary_measure
    from ...analysis.comparison.run import read_study, write_comparison
    from ...analysis.comparison.study import left_out_in_words

    with failing_as():
        study = read_study(cohort, groups, period and period.value, min_coverage)
    with failing_as("--sdi-reference"):
        if own := own_index(study, sdi_reference) if sdi_reference else None:
            study = replace(study, measures={**study.measures, "sdi_own": own.values})
    with failing_as("--primary"):
        primary = primary and primary_measure(study, primary)
    for warning in study.warnings:
        report("warning", warning)
    with progress_bar("Comparing") as progress:
        results = compare_measures(study, primary, progress)
    try:
        write_comparison(out, study, results, own)
    except OSError as error:
        fail(f"{out}: cannot be written to: {error.strerror}. Check --out")
    tested = [each for each in results if each.p_corrected is not None]
    if lacking := sorted({unit for each in tested for unit in each.left_out}):
        named = ", ".join(lacking[:5]) + " and more" * (len(lacking) > 5)
        report("warning", f"{len(lacking)} {study.unit}(s) are left out of some measures: {named}")
    if study.period or min_coverage:
        typer.echo("\n".join(left_out_in_words(study.counted)))
    if primary:
        typer.echo(f"Primary outcome {primary}: {_in_words(results[0], study.names)}")
    others = [each.p_corrected or 0 for each in tested if not each.is_primary]
    typer.echo(
        f"{sum(p < 0.05 for p in others)} of {len(others)} {'other ' * bool(primary)}measures "
        f"differ after correction -> {typer.format_filename(out / 'report.html')}"
    )


def _in_words(result: "Compared", groups: list[str]) -> str:
    from ...analysis.presentation.page import p_value

    outcome = result.outcome
    if outcome.p is None:
        return f"not tested: {outcome.note}"
    name = f"{groups[1]} minus {groups[0]} is" if len(groups) == 2 else outcome.effect_name
    ends = outcome.effect_low, outcome.effect_high
    interval = "" if None in ends else " (95% interval {:.4g} to {:.4g})".format(*ends)
    return f"{name} {outcome.effect:.4g}{interval}, p {p_value(outcome.p)}"
