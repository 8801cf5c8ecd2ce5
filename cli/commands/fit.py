"""`idos fit`."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import scored
from ..errors import fail, failing_as, report
from ..fit_notes import fit_notes
from ..options import Coding, Config, DataDir, Ecg, EcgUnit, Eeg, EpochLength, Unit, data_folder
from ..progress import progress_bar

if TYPE_CHECKING:
    from ...analysis.fitting.site import SiteFit
    from ...analysis.measures.agreement import Tables


def fit(
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write.")],
    files: scored.ScoredFiles = None,
    hypnogram: scored.Hypnograms = None,
    subject: scored.Subject = None,
    data_dir: DataDir = None,
    config: Config = None,
    scorer: scored.Scorer = None,
    eeg: Eeg = None,
    ecg: Ecg = None,
    unit: Unit = None,
    ecg_unit: EcgUnit = None,
    coding: Coding = None,
    epoch: EpochLength = 30,
) -> None:
    """Adapt the live state to your own scored nights, and say whether that is better."""
    scored.check_source(files, scorer, hypnogram, subject, eeg, ecg, unit, ecg_unit, coding)
    scorings = scored.scoring_paths(files, hypnogram) if files else {}
    if out.is_dir() or not out.parent.is_dir():
        fail(f"--out {out}: name a file in a folder that exists, such as ward.json")
    inputs = [*scorings, *(path for each in scorings.values() for path in each.values()), config]
    if out.resolve() in {path.resolve() for path in inputs if path}:
        fail(f"--out {out}: that is one of the files to read")

    from ...analysis.fitting.site import fit_site
    from ...analysis.tables import replacing
    from ...analysis.validation.files import scored_file
    from ...dsp.eeg.state.model import DEFAULT
    from ...hardware.channels.derivation import Overrides

    if files:
        given = {"overrides": Overrides(eeg, ecg, unit, ecg_unit), "model": DEFAULT}
        read = partial(scored_file, **given, coding=coding, epoch_s=epoch)
        found = scored.from_files(scorings, subject, read)
    else:
        found = scored.from_folder(data_folder(data_dir, config), scorer)
    nights = [each for each in found.recordings if each.scorings]
    if simulated := sum(each.simulated for each in nights):
        report("warning", f"{simulated} recording(s) are simulated, and say nothing about patients")
    name = re.sub(r"[^\w.-]+", "-", out.stem, flags=re.ASCII).strip(".-")[:32] or "site"
    with failing_as(), progress_bar(f"{len(nights)} nights") as progress:
        result = fit_site(nights, name, found.leave_out, progress)
    _print_agreement(result)
    if found.left_out:
        typer.echo(f"Left out: {', '.join(found.left_out)}")
    path, earlier = typer.format_filename(out), fit_notes(out)
    if result.objections and earlier and not earlier.objections:
        typer.echo(f"Left {path} as it was, since beds may use it. To save, give another --out.")
    else:
        try:
            with replacing(out) as file:
                file.write(result.model_file())
        except OSError as error:
            fail(f"{out}: cannot be written: {error.strerror}. Check --out")
        typer.echo(f"Wrote model {result.model.label} to {path}.")
    if result.objections:
        typer.echo(f"Not recommended: {'; '.join(result.objections)}. Keep the default model.")
    else:
        typer.echo(f"Recommended: kappa is higher and no class clearly worse. Use --model {path}")


def _print_agreement(result: "SiteFit") -> None:
    import numpy as np

    from ...analysis.measures.agreement import kappa
    from ...analysis.measures.undefined import Undefined

    def figures(table: "Tables") -> str:
        agreement = kappa(table)
        shares = (
            f"{row[at] / row.sum():.0%}" if row.any() else "-" for at, row in enumerate(table)
        )
        first = "-" if isinstance(agreement, Undefined) else f"{agreement:.2f}"
        return "".join(f"{cell:>7}" for cell in (first, *shares))

    rows = [(name, table, result.left_out[name]) for name, table in result.by_default.items()]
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
