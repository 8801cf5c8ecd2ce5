"""A cohort's table and the table of its groups, joined."""

import csv
import io
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from ...hardware.text import read_text
from ..scoring.times import number

_MAX_MEGABYTES = 64
_NOT_MEASURES = {"file", "night", "error", "eeg", "ecg", "start", "group", "subject"}
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"}

Row = dict[str, str]


@dataclass(frozen=True)
class Study:
    """Each list, and each measure, has an item for each night."""

    files: list[str]
    groups: list[str]
    subjects: list[str] | None
    """None unless the groups are paired."""
    folders: list[Path]
    measures: dict[str, NDArray[np.float64]]
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        """The groups, in the order of their table."""
        return list(dict.fromkeys(self.groups))

    def by_group(self, values: NDArray[np.float64]) -> tuple[list[NDArray[np.float64]], list[str]]:
        """The values that count, paired ones by subject, and the files of those that do not."""
        used, groups = np.isfinite(values), np.array(self.groups)
        order = np.arange(len(values))
        if self.subjects:
            subjects = np.array(self.subjects)
            complete = [
                s for s, n in Counter(subjects[used].tolist()).items() if n == len(self.names)
            ]
            used, order = np.isin(subjects, complete), np.argsort(subjects, kind="stable")
        samples = [values[order][(used & (groups == name))[order]] for name in self.names]
        return samples, [self.files[at] for at in np.flatnonzero(~used)]


def read_study(cohort: Path, groups: Path) -> Study:
    """Raises ValueError, with the file at fault."""
    nights, listed = read_rows(cohort, ("file", "night")), read_rows(groups, ("file",), ("group",))
    finder = FileFinder([row.get("file") or row["night"] for row in nights])
    try:
        places = [finder.place(row["file"]) for row in listed]
        if twice := [
            listed[places.index(at)]["file"] for at, n in Counter(places).items() if n > 1
        ]:
            raise ValueError(f"{twice[0]!r} is listed twice")
        names, subjects = _design(listed)
    except ValueError as error:
        raise ValueError(f"{groups}: {error}") from None
    chosen, files = [nights[at] for at in places], [finder.files[at] for at in places]
    warnings = [
        f"{file} could not be analysed, and has no measures"
        for file, row in zip(files, chosen, strict=True)
        if row.get("error")
    ]
    if others := [file for at, file in enumerate(finder.files) if at not in set(places)]:
        warnings.append(f"{len(others)} night(s) are in no group: {', '.join(others[:20])}")
    for what in ("stages", "arousals"):
        if len(origins := sorted({row.get(f"{what}_from", "") for row in chosen} - {""})) > 1:
            warnings.append(f"the {what} come from different sources: {', '.join(origins)}")
    if "subject" not in listed[0] and (unused := sorted(listed[0].keys() - {"", "file", "group"})):
        warnings.append(
            f"the groups count as independent. If the column {unused[0]!r} pairs them, head it "
            "'subject'"
        )
    measures = {}
    for column in (name for name in nights[0] if name not in _NOT_MEASURES):
        cells = [row.get(column, "") for row in chosen]
        values = np.array([number(cell) for cell in cells], np.float64)
        words = [
            at
            for at, cell in enumerate(cells)
            if np.isnan(values[at]) and cell.lower() not in _NO_VALUE
        ]
        if words and np.isfinite(values).any():
            raise ValueError(f"{cohort}: {column} of {files[words[0]]} is not a number")
        if not words:
            measures[column] = values
        elif any(cells[at][0].isdigit() for at in words):
            warnings.append(f"the column {column!r} holds text, and is not compared")
    if not any(np.isfinite(values).any() for values in measures.values()):
        raise ValueError(f"{cohort}: it has no column of numbers")
    folders = [cohort.parent / Path(row.get("night", "")).name for row in chosen]
    return Study(files, names, subjects, folders, measures, warnings)


def read_rows(path: Path, *needed: tuple[str, ...]) -> list[Row]:
    """A table with headings in lower case. It must have one of each of the `needed` headings."""
    try:
        lines = read_text(path, _MAX_MEGABYTES).split("\n")
        for at, line in enumerate(lines[:20]):
            for separator in ",;\t":
                cells = next(csv.reader([line], delimiter=separator), [])
                headings = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]
                if all(set(options) & set(headings) for options in needed):
                    body = csv.reader(io.StringIO("\n".join(lines[at + 1 :])), delimiter=separator)
                    filled = (row for row in body if any(map(str.strip, row)))
                    padded = ([*map(_cell, row), *[""] * len(headings)] for row in filled)
                    if rows := [dict(zip(headings, row, strict=False)) for row in padded]:
                        return rows
                    raise ValueError("it has no rows")
        raise ValueError(f"it needs the headings {' and '.join(each[0] for each in needed)}")
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _cell(text: str) -> str:
    """Without the quote that keeps a spreadsheet from running it."""
    text = text.strip()
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


class FileFinder:
    """A file is named by the end of its path, with or without its suffix, in any case."""

    def __init__(self, files: list[str]) -> None:
        self.files = files
        self._parts = [_parts(file) for file in files]
        self._by_stem: dict[str, list[int]] = defaultdict(list)
        for at, parts in enumerate(self._parts):
            for name in _names(parts):
                self._by_stem[name].append(at)

    def find(self, file: str) -> list[int]:
        parts = _parts(file)
        for name in _names(parts):
            found = [
                at
                for at in self._by_stem.get(name, [])
                if all(a == b for a, b in zip(parts[1:], self._parts[at][1:], strict=False))
            ]
            if found:
                return [at for at in found if self._parts[at] == parts] or found
        return []

    def place(self, file: str) -> int:
        if len(found := self.find(file)) > 1:
            raise ValueError(f"{file!r} could be {' or '.join(self.files[at] for at in found[:2])}")
        if not found:
            raise ValueError(
                f"{file!r} is not in the cohort, which has {', '.join(self.files[:3])}"
            )
        return found[0]


def _parts(file: str) -> list[str]:
    """Its name, and then its folders from the inside."""
    parts = PureWindowsPath(file.casefold()).parts  # which takes either kind of slash
    return [part for part in reversed(parts) if part != ".."] or [""]


def _names(parts: list[str]) -> list[str]:
    return list(dict.fromkeys([parts[0], PureWindowsPath(parts[0]).stem]))


def _design(listed: list[Row]) -> tuple[list[str], list[str] | None]:
    """Each night's group and, if paired, its subject."""
    spelt: dict[str, str] = {}
    groups = [spelt.setdefault(row["group"].casefold(), row["group"]) for row in listed]
    if "" in groups:
        raise ValueError(f"{listed[groups.index('')]['file']!r} has no group")
    if len(spelt) < 2:
        raise ValueError(f"it has only the group {groups[0]!r}. A comparison needs two")
    if single := [name for name, count in Counter(groups).items() if count < 2]:
        raise ValueError(f"the group {single[0]!r} has only one night. It needs two or more")
    subjects = [row.get("subject", "").casefold() for row in listed]
    if not any(subjects):
        return groups, None
    if "" in subjects:
        raise ValueError(f"{listed[subjects.index('')]['file']!r} has no subject")
    (subject, group), count = Counter(zip(subjects, groups, strict=True)).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"the subject {subject!r} has {count} nights in the group {group!r}. Keep one"
        )
    return groups, subjects if len(set(subjects)) < len(subjects) else None
