"""`cohort.csv`: a row for each night, and the folder of its results."""

from pathlib import Path
from typing import Any

from ..hardware.text import as_text
from .measures.undefined import flattened
from .tables import SOFTWARE, table

Outcome = dict[str, Any] | ValueError
"""A file's summary, or what was wrong with it."""


def folders_of(files: list[Path], out: Path) -> dict[Path, Path]:
    """Files with one stem get STEM, STEM-2, ..., so that none is overwritten."""
    stems = {file.stem.casefold() for file in files}
    taken = {"cohort.csv"}
    folders = {}
    for file in dict.fromkeys(files):
        name = stem = file.stem if file.stem.strip(".") else "recording"
        number = 1
        while name.casefold() in taken or (number > 1 and name.casefold() in stems):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        folders[file] = out / name
    return folders


def write_cohort(out: Path, folders: dict[Path, Path], outcomes: dict[Path, Outcome]) -> None:
    rows = []
    for path, outcome in outcomes.items():
        named = {"night": folders[path].name, "file": str(path)}
        if isinstance(outcome, ValueError):
            rows.append({**named, "error": str(outcome)})
        else:
            about = {
                key: outcome[key]
                for key in ("eeg", "ecg", "start", "duration_s", "idos_median", "lf_hf_median")
                if key in outcome
            }
            rows.append({**named, "error": None, **about, **dict(flattened(outcome["night"]))})
    names = list(dict.fromkeys(name for row in rows for name in row))
    # A group that one night lacks as a whole would else be an empty column beside its members.
    columns = [name for name in names if not any(other.startswith(f"{name}.") for other in names)]
    columns.sort(key=lambda name: name == "file")  # last, so that no older column moves
    out.mkdir(parents=True, exist_ok=True)
    with table(out / "cohort.csv", [*columns, "software"]) as write:
        write([*(as_text(row.get(name)) for name in columns), SOFTWARE] for row in rows)
