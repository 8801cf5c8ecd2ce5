"""Clock times that only their whole column shows to be such, rewritten so that each says so."""

import re
from itertools import pairwise

from .times import number

_DOTTED = re.compile(r"([01]?\d|2[0-3])(?:[.,]([0-5]\d?))?")
_TWELVE_HOURS = re.compile(r"(?:.*[ T])?(0?[1-9]|1[0-2])[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?")


def with_colons(cells: list[str]) -> list[str]:
    """23.40 is a clock time, and so is the 23.4 that a spreadsheet makes of it.

    They stay numbers if any is no clock time, if they count from 0, or if all are shares of a day.
    """
    matches = {cell: _DOTTED.fullmatch(cell) for cell in cells if number(cell) is not None}
    clocks = {cell: (match[1], match[2] or "") for cell, match in matches.items() if match}
    if (
        len(clocks) < len(matches)
        or not any(minutes for _, minutes in clocks.values())
        or all(hours == "0" for hours, _ in clocks.values())
        or re.fullmatch(r"0([.,]0+)?", cells[0])
    ):
        return cells
    return ["{}:{:0<2}".format(*clocks[cell]) if cell in clocks else cell for cell in cells]


def with_half_days(cells: list[str]) -> list[str]:
    """Times in order that go on from 12:59 to 1:00 get their AM and PM, as those of a night."""
    matches = {at: _TWELVE_HOURS.fullmatch(cell) for at, cell in enumerate(cells) if ":" in cell}
    matches = matches or dict(enumerate(map(_TWELVE_HOURS.fullmatch, cells)))
    hours = {at: int(match[1]) for at, match in matches.items() if match}
    if len(hours) < len(matches) or not any(a - b >= 8 for a, b in pairwise(hours.values())):
        return cells
    written, hour = list(cells), 24
    for at, shown in hours.items():
        hour += (shown - hour + 6) % 12 - 6  # the nearest hour that this clock shows so
        written[at] += " AM" if hour % 24 < 12 else " PM"
    # On a 24-hour clock, a list of events may also go back to the start of the night.
    first = 18 + (next(iter(hours.values())) - 6) % 12
    return written if hour - first < 12 or (12, 1) in pairwise(hours.values()) else cells
