"""`idos fit`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import fail, failing_as, report
from ..options import Coding, Ecg, EcgUnit, Eeg, EpochLength, Unit, one_for_each

if TYPE_CHECKING:
    from ...analysis.fitting.site import SiteFit, Table


def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", readable=False, help="EDF or BDF nights.")
    ],
    hypnogram: Annotated[
        list[str],
        typer.Option(
            metavar="PATTERN", help="The scorings: one with {stem}, or one for each file."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write.")],
    subject: Annotated[
        str | None,
        typer.Option(
            metavar="REGEX",
            help="The part of a file's name that says whose night it is. [each file is a subject]",
        ),
    ] = None,
    eeg: Eeg = None,
    ecg: Ecg = None,
    unit: Unit = None,
    ecg_unit: EcgUnit = None,
    coding: Coding = None,
    epoch: EpochLength = 30,
) -> None:
    """Fit the live state to your own scored nights, and compare it with the default."""
    scorings = one_for_each(files, hypnogram, "--hypnogram")
    if out.is_dir() or not out.parent.is_dir():
        fail(f"--out {out}: name a file in a folder that exists, such as ward.json")
    if out.resolve() in {Path(path).resolve() for path in (*files, *scorings.values())}:
        fail(f"--out {out}: that is one of the files to read")

    from rich.console import Console
    from rich.progress import Progress

    from ...analysis import read_hypnogram
    from ...analysis.fitting.site import ScoredNight, fit_site
    from ...analysis.tables import replacing
    from ...hardware.channels.derivation import Overrides

    nights = []
    for file, scoring in scorings.items():
        with failing_as(scoring):
            scored = read_hypnogram(scoring, coding=coding, epoch_s=epoch)
        nights.append(
            ScoredNight(file, _subject(file, subject), scored, Overrides(eeg, ecg, unit, ecg_unit))
        )
    name = re.sub(r"[^\w.-]+", "-", out.stem, flags=re.ASCII).strip(".-")[:32] or "site"
    console = Console(stderr=True)
    with (
        failing_as(),
        Progress(console=console, transient=True, disable=not console.is_terminal) as bar,
    ):
        task = bar.add_task(f"{len(nights)} nights", total=2 * len(nights))
        result = fit_site(nights, name, lambda: bar.advance(task))
    _print_agreement(result)
    try:
        with replacing(out) as file:
            file.write(result.model.to_json())
    except OSError as error:
        fail(f"{out}: cannot be written: {error.strerror}. Check --out")
    typer.echo(
        f"Wrote model {result.model.label}. Use it with --model {typer.format_filename(out)}"
    )


def _subject(file: Path, pattern: str | None) -> str:
    if pattern is None:
        return typer.format_filename(file.with_suffix(""))
    try:
        match = re.search(pattern, file.name)
    except re.error as error:
        fail(f"--subject {pattern}: it is no regular expression: {error}")
    if not match:
        fail(f"--subject {pattern}: it matches no part of {file.name}")
    return match[match.lastindex or 0]


def _print_agreement(result: "SiteFit") -> None:
    import numpy as np

    from ...analysis.measures.agreement import kappa
    from ...analysis.measures.undefined import Undefined

    def figures(table: "Table") -> str:
        agreement = kappa(table)
        shares = (
            f"{row[at] / row.sum():.0%}" if row.any() else "-" for at, row in enumerate(table)
        )
        first = "-" if isinstance(agreement, Undefined) else f"{agreement:.2f}"
        return "".join(f"{cell:>7}" for cell in (first, *shares))

    rows = [
        (Path(name).name, table, result.left_out[name]) for name, table in result.by_default.items()
    ]
    default, own = (
        np.sum([*each.values()], axis=0) for each in (result.by_default, result.left_out)
    )
    width = max(len("all epochs"), *(len(name) for name, *_ in rows))
    headings = "".join(f"{word:>7}" for word in ("kappa", "wake", "light", "deep"))
    typer.echo("Leave-one-subject-out agreement: kappa, and the share of each class that is found.")
    typer.echo(f"{'':{width}}{'default model':>28}  {'fitted on the others':>28}")
    typer.echo(f"{'subject':{width}}{headings}  {headings}")
    for name, by_default, left_out in (*rows, ("all epochs", default, own)):
        typer.echo(f"{name:{width}}{figures(by_default)}  {figures(left_out)}")
    for warning in result.warnings:
        report("warning", warning)
    if np.trace(own) <= np.trace(default):
        report("warning", "on these subjects the fitted model is no better than the default")
