"""`idos analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from .errors import BAD_INPUT, fail, failing_as, report
from .options import Ecg, Eeg, Unit


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", readable=False, help="EDF or BDF files.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/<file stem>/.")],
    eeg: Eeg = None,
    ecg: Ecg = None,
    unit: Unit = None,
    thresholds: Annotated[
        str | None,
        typer.Option(
            metavar="WAKE,DEEP", help="The paper's mode: two IDOS values decide the state."
        ),
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write only the tables and the summary.")
    ] = False,
) -> None:
    """Run the monitor's processor over recordings and write the results."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fail(f"{out}: cannot be used as a folder: {error.strerror}. Choose another --out")

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from ..analysis import analyze_file
    from ..dsp.state import parse_thresholds

    with failing_as("--thresholds"):
        chosen = parse_thresholds(thresholds) if thresholds else None
    failed = 0
    folders = _folders(files, out)
    console = Console(stderr=True, soft_wrap=True)
    for file, folder in folders.items():
        try:
            with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
                task = bar.add_task(escape(file.name), total=1)
                summary = analyze_file(
                    file,
                    folder,
                    eeg=eeg,
                    ecg=ecg,
                    unit=unit,
                    thresholds=chosen,
                    progress=lambda done, task=task, bar=bar: bar.update(task, completed=done),
                )
        except ValueError as error:
            report("error", f"{file}: {error}")
        except OSError as error:
            report("error", f"{file}: cannot write to {folder}: {error.strerror}. Check --out")
        else:
            for warning in summary["warnings"]:
                report("warning", f"{file}: {warning}")
            used = f"EEG {summary['eeg'] or 'none'}; ECG {summary['ecg'] or 'none'}"
            typer.echo(f"{typer.format_filename(file)}: {used} -> {typer.format_filename(folder)}")
            continue
        failed += 1
    if failed:
        if len(folders) > 1:
            report("error", f"{failed} of {len(folders)} files could not be analysed")
        raise typer.Exit(BAD_INPUT)


def _folders(files: list[Path], out: Path) -> dict[Path, Path]:
    """A folder for each file. Files with one stem get STEM, STEM-2, ..., so none is overwritten."""
    stems = {file.stem.casefold() for file in files}
    taken: set[str] = set()
    folders = {}
    for file in dict.fromkeys(files):
        name = stem = file.stem if file.stem.strip(".") else "recording"
        number = 1
        while name.casefold() in taken or (number > 1 and name.casefold() in stems):
            number += 1
            name = f"{stem}-{number}"
        if number > 1:
            report("warning", f"{file}: another file has the same name, so this one goes to {name}")
        taken.add(name.casefold())
        folders[file] = out / name
    return folders
