"""Reading a study's tables: their rows, names and numbers."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from ...hardware.text import read_text
from ..headed_table import headed_table, is_missing, number_reader
from .study import Measures

_MAX_MEGABYTES = 64
_TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "waar", "yes", "positive"), "1"),
    **dict.fromkeys(("false", "falsch", "faux", "onwaar", "no", "negative"), "0"),
    "none": "",
}
NO_GROUP = "no group"

Row = dict[str, str]


def heading_key(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().lower())


def read_rows(path: Path, *needed: tuple[str, ...], has_numbers: bool = False) -> list[Row]:
    """A table with headings in lower case. It must have one of each of the `needed` headings."""

    def is_heading_row(cells: list[str]) -> bool:
        return all(set(options) & set(map(heading_key, cells)) for options in needed)

    try:
        table = headed_table(
            read_text(path, _MAX_MEGABYTES), is_heading_row, has_numbers=has_numbers
        )
        if table is None:
            raise ValueError(f"it needs the headings {' and '.join(each[0] for each in needed)}")
        headings = [*map(heading_key, table.headings)]
        if twice := [name for name in headings if headings.count(name) > 1]:
            raise ValueError(f"it has two columns {twice[0]!r}. Remove or rename one")
        if not table.rows:
            raise ValueError("it has no rows")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return [dict(zip(headings, cells, strict=True)) for cells in table.rows.values()]


def measures_of(
    rows: list[Row], names: list[str], others: Collection[str]
) -> tuple[Measures, list[str]]:
    """Each column of numbers that is not among the `others`, with warnings. `names` name rows."""
    columns = {
        column: [_as_number(row[column], column) for row in rows]
        for column in rows[0]
        if column not in others
    }
    read = number_reader(cell for cells in columns.values() for cell in cells)
    measures, warnings = {}, []
    for column, cells in columns.items():
        try:
            values = np.array([read(cell) for cell in cells], np.float64)
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None
        words = [at for at in np.flatnonzero(np.isnan(values)) if not is_missing(cells[at])]
        if words and np.isfinite(values).any():
            raise ValueError(f"{column} of {names[words[0]]} is not a number")
        if not words:
            measures[column] = values
        elif any(re.match(r"\W*\d", cells[at]) for at in words):
            warnings.append(f"the column {column!r} holds text, and is not compared")
    if not any(np.isfinite(values).any() for values in measures.values()):
        raise ValueError("it has no column of numbers")
    return measures, warnings


def _as_number(cell: str, column: str) -> str:
    cell = cell.removesuffix("%").strip() if column.endswith("percent") else cell
    return _TRUTHS.get(cell.lower(), cell)


def spelling(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def identity(name: str) -> str:
    """Without what a spreadsheet adds to a number or takes from it: 01, 1 and 1.0 are one name."""
    whole = re.sub(r"^(\d+)[.,]0+$", r"\1", spelling(name))
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", whole)


def about_spellings(names: Iterable[str]) -> list[str]:
    found: dict[str, dict[str, str]] = {}
    for name in names:
        found.setdefault(identity(name), {}).setdefault(spelling(name), name)
    if not (several := [[*each.values()] for each in found.values() if len(each) > 1]):
        return []
    first, second, *_ = several[0]
    more = f", and so do {len(several) - 1} more such names" * (len(several) > 1)
    return [f"{first!r} and {second!r} count as one person{more}"]


def groups_of(cells: list[str], names: list[str]) -> list[str]:
    """Each row's group, in its first spelling. It is empty for one such as n/a."""
    if "" in cells:
        raise ValueError(f"{names[cells.index('')]!r} has no group. To leave it out, write n/a")
    spelt: dict[str, str] = {}
    # Beside a plus, a dash is a name.
    absent = {cell for cell in cells if is_missing(cell) and not (cell == "-" and "+" in cells)}
    groups = ["" if cell in absent else spelt.setdefault(identity(cell), cell) for cell in cells]
    if len(spelt) < 2:
        has = f"only the group {next(iter(spelt.values()))!r}" if spelt else "no group"
        raise ValueError(f"it has {has}. A comparison needs two")
    return groups


def subjects_of(
    cells: list[str], groups: list[str], names: list[str], unit: str
) -> tuple[list[str] | None, list[str]]:
    """Each unit's subject if the groups are paired, and warnings."""
    if all(map(is_missing, cells)):
        return None, []
    if lacking := [name for name, cell in zip(names, cells, strict=True) if is_missing(cell)]:
        raise ValueError(f"{lacking[0]!r} has no subject")
    subjects = [*map(identity, cells)]
    pairs = list(zip(subjects, groups, strict=True))
    for cell, pair in zip(cells, pairs, strict=True):
        if (count := pairs.count(pair)) > 1:
            raise ValueError(
                f"the subject {cell!r} has {count} {unit}s in the group {pair[1]!r}. Keep one"
            )
    if len(set(subjects)) == len(subjects):
        return None, ["no subject is in two groups, so the groups count as independent"]
    return subjects, about_spellings(cells)


def about_origins(rows: list[Row]) -> list[str]:
    origins = {
        what: sorted({row.get(f"{what}_from", "").lower() for row in rows} - {""})
        for what in ("stages", "arousals")
    }
    return [
        f"the {what} come from different sources: {', '.join(found)}"
        for what, found in origins.items()
        if len(found) > 1
    ]
