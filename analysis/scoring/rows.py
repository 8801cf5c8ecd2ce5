"""Delimited text as rows of cells, whatever its separator."""

import csv
import re
from collections.abc import Iterator

from .stage_names import is_stage_like

Row = tuple[int, list[str]]
"""With its line number."""
_REMARK = re.compile(r"sep=|#(?!N/A|[A-Z/0]+[!?])")
"""A spreadsheet's #N/A is no remark: skipping it would shift every later epoch."""
_DECIMAL_COMMA = re.compile(r'"?[-+]?\d+,(0+|\d+[eE][-+]?\d+)"?')
_CELL_OF_SEVERAL_LINES = re.compile(
    r'(?<![^,;\t|\n])"(?:[^"\n]|""){1,999}(?:\n(?:[^"\n]|""){0,999}){1,20}"(?![^,;\t|\n])'
)


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """A line break within a quoted cell, such as a note, ends no row."""
    number, joined = 1, _CELL_OF_SEVERAL_LINES.sub(lambda cell: cell[0].replace("\n", "\r"), text)
    for line in joined.split("\n"):
        yield number, line.replace("\r", " ")
        number += 1 + line.count("\r")


def split_rows(text: str) -> list[Row]:
    numbered = _numbered_lines(text.replace("\xa0", " "))
    lines = [(n, line) for n, line in numbered if line.strip(' \t,;|"') and not _REMARK.match(line)]
    if not lines:
        raise ValueError("it is empty. Export it again")
    # Decimal commas are common beside semicolons and tabs, so those go first.
    separator = next(
        (s for s in "\t;|," if 2 * sum(s in line for _, line in lines) > len(lines)), None
    )
    if all(_DECIMAL_COMMA.fullmatch(line.strip()) for _, line in lines):
        separator = None
    spaced = 2 * sum(is_stage_like(line) for _, line in lines) < len(lines)
    try:
        split = [
            (
                n,
                line.split()
                if not separator and spaced
                else next(csv.reader([line], delimiter=separator or "\t", skipinitialspace=True)),
            )
            for n, line in lines
        ]
    except csv.Error:
        raise ValueError("it is not a text table. Export it as text or CSV") from None
    rows = [(n, [cell.strip() for cell in cells]) for n, cells in split]
    for _, cells in rows:
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
    return rows
