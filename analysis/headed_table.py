"""A table with headings, however a spreadsheet saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import NamedTuple

from .scoring.times import number

_MAX_TITLE_LINES = 50
_MISSING = re.compile(
    r"|#?n[./]?a\.?|n\.?d\.?|nan|null|-?inf|missing|not (available|applicable)|[-–—.?]+"
    r"|#(div/0|value|ref|num|null)!|#name\?",
    re.I,
)
_REMARK = re.compile(r"#+ |#[a-z]")
_GUARD = re.compile(r"(^|[;\t\n])'(?= *[=+@-])")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")


class HeadedTable(NamedTuple):
    headings: list[str]
    """As they were written. Columns without a heading are left out."""
    rows: dict[int, list[str]]
    """By line number, with a cell for each heading."""


def headed_table(
    text: str, is_heading_row: Callable[[list[str]], bool], *, has_numbers: bool = True
) -> HeadedTable | None:
    """None if no row has the headings. The separator is the one that splits that row.

    In a table that `has_numbers`, a cell beyond the last heading is refused: a decimal comma may
    have moved it there.
    """
    lines = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\0", "").split("\n")
    try:
        for separators, (at, line) in product(("\t;,|", " "), enumerate(lines[:_MAX_TITLE_LINES])):
            for separator in sorted(separators, key=line.count, reverse=True):
                # A heading may be wrapped over several lines, in quotes.
                first = next(_records(lines[at : at + 20], separator, at), (0, []))[1]
                if is_heading_row(first):
                    return _table(list(_records(lines[at:], separator, at)), has_numbers)
    except csv.Error:
        raise ValueError("it is not a text table. Save it as CSV") from None
    return None


def _records(lines: list[str], separator: str, above: int) -> Iterator[tuple[int, list[str]]]:
    text = io.StringIO("\n".join(lines))
    reader, line = csv.reader(text, delimiter=separator, skipinitialspace=True), above + 1
    for cells in reader:
        last = above + reader.line_num
        # An unclosed quote makes one cell of all the rows below it.
        if last > line and "".join(lines[line - above - 1 : last - above]).count('"') % 2:
            raise ValueError(f"line {line} opens a quote that is not closed")
        yield line, [_cell(cell) for cell in cells]
        line = last + 1


def _table(records: list[tuple[int, list[str]]], has_numbers: bool) -> HeadedTable:
    (_, headings), *below = records
    named = [at for at, heading in enumerate(headings) if heading]
    rows = {}
    for line, cells in below:
        if cells and _REMARK.match(" ".join(cells)):
            continue
        if has_numbers and any(cells[named[-1] + 1 :]) and len(cells) > len(headings):
            raise ValueError(
                f"line {line} has more cells than there are headings. Put quotes around a cell "
                "that holds a comma"
            )
        row = [cells[at] if at < len(cells) else "" for at in named]
        if any(row) and cells != headings:
            rows[line] = row
    return HeadedTable([headings[at] for at in named], rows)


def _cell(text: str) -> str:
    """Without the quote that keeps a spreadsheet from running it."""
    return _GUARD.sub(r"\1", text.strip()) if "'" in text else text.strip()


def is_missing(cell: str) -> bool:
    """Empty, or one of the ways in which people and programs write "no value"."""
    return _MISSING.fullmatch(cell) is not None


def number_reader(cells: Iterable[str]) -> Callable[[str], float | None]:
    """Reads numbers as this table writes them: its other cells tell what 1,250 means."""
    marks = {
        match[0]
        for cell in set(cells)
        if (match := re.search(r"[.,](?=\d+$)", cell))
        and not _THOUSANDS_OR_DECIMALS.fullmatch(cell)
        and number(cell) is not None
    }

    def read(cell: str) -> float | None:
        if not (match := _THOUSANDS_OR_DECIMALS.fullmatch(cell)) or marks == {match[1]}:
            return number(cell)
        if len(marks) == 1:
            return number(cell.replace(match[1], ""))
        if match[1] == ",":
            whole, decimal = cell.replace(",", ""), cell.replace(",", ".")
            raise ValueError(f"{cell} could be {whole} or {decimal}. Write one of those")
        return number(cell)

    return read
