"""`idos validate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import process, scored
from ..errors import fail, report
from ..fit_notes import fit_notes
from ..options import (
    Coding,
    Config,
    DataDir,
    Ecg,
    EcgUnit,
    Eeg,
    EpochLength,
    ModelFile,
    Unit,
    data_folder,
    read_model,
)
from ..progress import progress_bar


def validate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For report.html and validation.json.")],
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
    model: ModelFile = None,
) -> None:
    """Report how well the monitor agrees with people's scorings."""
    scored.check_source(files, scorer, hypnogram, subject, eeg, ecg, unit, ecg_unit, coding, model)
    scorings = scored.scoring_paths(files, hypnogram) if files else {}
    process.import_quickly()
    from ...analysis.validation.files import scored_file
    from ...analysis.validation.report import write_validation
    from ...analysis.validation.results import validation_of
    from ...hardware.channels.derivation import Overrides

    process.settle()
    if files:
        given = {"overrides": Overrides(eeg, ecg, unit, ecg_unit), "model": read_model(model)}
        read = partial(scored_file, **given, coding=coding, epoch_s=epoch)
        found = scored.from_files(scorings, subject, read)
    else:
        found = scored.from_folder(data_folder(data_dir, config), scorer)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fail(f"{out}: cannot be used as a folder: {error.strerror}. Choose another --out")

    monitored = []
    with progress_bar(f"{len(found.recordings)} recording(s)") as progress:
        for done, recording in enumerate(found.recordings, 1):
            try:
                if {*recording.reference.stages.values()} == {"U"}:
                    raise ValueError("all its scored epochs are unreadable")
                if (said := recording.monitored()).presses or recording.scorings:
                    monitored.append((recording, said))
            except ValueError as error:
                found.leave_out(recording.name, error)
            progress(done / len(found.recordings))
    if not monitored:
        fail("there is no scored recording to validate the monitor on")
    fitted_on = notes.fitted_on if model and (notes := fit_notes(model)) else []
    if seen := [each.name for each, _ in monitored if each.origin in fitted_on]:
        report("warning", f"the model was fitted on {', '.join(seen)}, so the figures are too good")
    figures = validation_of(monitored) | {
        "fitted_on": seen,
        "states_from": "files" if files else "bedside",
        "left_out": found.left_out,
        "warnings": found.warnings,
    }
    try:
        write_validation(out, figures)
    except OSError as error:
        fail(f"{out}: cannot be written to: {error.strerror}. Check --out")
    typer.echo(f"{_in_words(figures)} -> {typer.format_filename(out / 'report.html')}")


def _in_words(figures: dict[str, Any]) -> str:
    parts = [f"{figures['epochs']} scored epochs of {figures['patients']} patient(s)"]
    if figures["kappa"] is not None:
        ends = figures["kappa_interval"]
        interval = " (95% interval {:.2f} to {:.2f})".format(*ends) if ends else ""
        parts.append(f"kappa {figures['kappa']:.2f}{interval}")
    if presses := figures["presses"]:
        parts.append(f"agreed with the nurse {presses['agreed']} of {presses['compared']} times")
    if figures["left_out"]:
        parts.append(f"{len(figures['left_out'])} recording(s) left out")
    return "; ".join(parts)
