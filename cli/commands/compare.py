"""`idos compare`."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import fail, failing_as, report
from ..progress import progress_bar


def compare(
    cohort: Annotated[
        Path, typer.Argument(readable=False, help="A cohort.csv from idos analyze or hypnogram.")
    ],
    groups: Annotated[
        Path,
        typer.Option(
            metavar="FILE", readable=False, help="A table of file, group and, if paired, subject."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For report.html and comparison.csv.")],
    sdi_reference: Annotated[
        str | None,
        typer.Option(metavar="GROUP", help="Derive your own SDI weights from this group."),
    ] = None,
) -> None:
    """Compare groups of nights on every measure."""
    from ...analysis.comparison.run import run_comparison
    from ...analysis.comparison.study import read_study

    with failing_as():
        study = read_study(cohort, groups)
    for warning in study.warnings:
        report("warning", warning)
    try:
        with failing_as("--sdi-reference"), progress_bar("Comparing") as progress:
            results = run_comparison(study, out, sdi_reference, progress)
    except OSError as error:
        fail(f"{out}: cannot be written to: {error.strerror}. Check --out")
    tested = [each for each in results if each.p_corrected is not None]
    if left_out := {file for each in tested for file in each.left_out}:
        named = ", ".join(sorted(left_out)[:5]) + " and more" * (len(left_out) > 5)
        report("warning", f"{len(left_out)} night(s) are left out of some measures: {named}")
    differing = sum((each.p_corrected or 0) < 0.05 for each in tested)
    page = typer.format_filename(out / "report.html")
    typer.echo(f"{differing} of {len(tested)} measures differ after correction -> {page}")
