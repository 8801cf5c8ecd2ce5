"""A table of what staff saw at the bedside, as `idos analyze --observations` reads it."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from ..dsp import Observation
from ..dsp.eeg.state.terms import Observed
from ..hardware.channels.labels import words
from ..hardware.text import read_text
from .headed_table import headed_table
from .scoring.clock_columns import with_colons
from .scoring.hypnogram import DAY_SECONDS
from .scoring.moments import read_moments
from .scoring.placing import about_zone, is_made_up, next_time, seconds_into
from .scoring.times import SPREADSHEET_ZERO, clock_seconds, dates_in, number

_MAX_MEGABYTES = 256
_SEEN: dict[str, Observed] = {
    **dict.fromkeys(("awake", "wake", "w"), "awake"),
    **dict.fromkeys(("asleep", "sleep"), "asleep"),
}
_ANY_DAY = "1900-01-01"


def read_observations(
    path: Path,
    start: datetime | None,
    seconds: float,
    warn: Callable[[str], object] = lambda _: None,
) -> list[Observation]:
    """For a recording with this start and length. Raises ValueError, with the line at fault."""
    table = headed_table(read_text(path, _MAX_MEGABYTES), _is_heading_row, has_numbers=False)
    if table is None:
        raise ValueError("it needs the headings t and observed, and then rows such as 600,awake")
    names = _names(table.headings)
    every = ((line, dict(zip(names, cells, strict=True))) for line, cells in table.rows.items())
    # A recording's CSV export has a row for each second, and most hold no observation.
    rows = {line: row for line, row in every if row["observed"] or "state" not in row}
    for line, row in rows.items():
        if (seen := row["observed"]).lower() not in _SEEN:
            raise ValueError(f"line {line}: observed must be awake or asleep, not {seen!r}")

    def column(name: str) -> dict[int, int]:
        given = {line: row for line, row in rows.items() if row.get(name) or name != "withdrawn_t"}
        cells = [row[name] for row in given.values()]
        written = zip(given, with_colons(cells) if start else cells, strict=True)
        dated = {line: (rows[line].get("date", ""), cell) for line, cell in written}
        return _seconds(dated, start, seconds, warn)

    times, withdrawn = column("t" if "t" in names else "time"), column("withdrawn_t")
    return [
        Observation(t, _SEEN[rows[line]["observed"].lower()], withdrawn.get(line))
        for line, t in times.items()
    ]


def _names(headings: list[str]) -> list[str]:
    return ["_".join(words(cell)).lower() for cell in headings]


def _is_heading_row(cells: list[str]) -> bool:
    names = set(_names(cells))
    return "observed" in names and bool(names & {"t", "time"})


def _seconds(
    rows: dict[int, tuple[str, str]],
    start: datetime | None,
    seconds: float,
    warn: Callable[[str], object],
) -> dict[int, int]:
    """From each line's date and time. One that is dated outside the recording is left out."""
    times, clocks = {}, {}
    for line, (day, text) in rows.items():
        value = number(text)
        # A spreadsheet may have turned a clock time into a day number.
        if value is not None and not (start and _is_day_number(value, start, seconds)):
            times[line] = value
        elif value is None and clock_seconds(text) is None:
            raise ValueError(
                f"line {line}: write seconds or a clock time such as 03:15:00, not {text!r}"
            )
        else:
            clocks[line] = day, text
    of_other_days = []
    if clocks:
        if start is None:
            raise ValueError(
                f"line {min(clocks)}: the recording has no start time. Write seconds, not a clock"
            )
        since, dated = _since_start(clocks, start, seconds, warn)
        times |= since
        of_other_days = [line for line in dated if not 0 <= times[line] <= seconds]
    if of_other_days and len(of_other_days) < len(times):
        lines = ", ".join(map(str, of_other_days[:10])) + " and more" * (len(of_other_days) > 10)
        warn(f"rows that are dated outside the recording were left out: line {lines}")
        times = {line: t for line, t in times.items() if line not in of_other_days}
    for line, t in times.items():
        if not 0 <= t <= seconds:
            begins = f" from {start:%Y-%m-%d %H:%M:%S}" if start else ""
            raise ValueError(
                f"line {line}: {' '.join(rows[line]).strip()} lies outside the recording, which "
                f"has {seconds:.0f} s{begins}"
            )
    return {line: math.floor(times[line]) for line in sorted(times)}


def _is_day_number(value: float, start: datetime, seconds: float) -> bool:
    today = (start.date() - SPREADSHEET_ZERO.date()).days
    return value % 1 > 0 and (0 < value < 1 or 0 < value - today < 2 + seconds / DAY_SECONDS)


def _since_start(
    rows: dict[int, tuple[str, str]], start: datetime, seconds: float, warn: Callable[[str], object]
) -> tuple[dict[int, float], list[int]]:
    """Also the lines that have a date."""
    dated = [
        n for n, (day, text) in rows.items() if day or dates_in(text) or (number(text) or 0) > 1
    ]
    if seconds > DAY_SECONDS and (undated := rows.keys() - dated):
        raise ValueError(
            f"line {min(undated)}: the recording is over a day long. Write a date too: "
            "2026-01-05 03:15:00"
        )
    start = start.replace(microsecond=0)
    during = start, start + timedelta(seconds=seconds)
    moments = read_moments({line: rows[line] for line in dated}, during)
    for line in rows.keys() - dated:
        moments |= read_moments({line: (_ANY_DAY, rows[line][1])})
    for zone in {each.tzinfo for each in moments.values()}:
        for warning in about_zone(start, zone):
            warn(warning)
    first = min((moments[n] for n in dated), key=partial(seconds_into, start), default=None)
    shift = timedelta()
    if first and is_made_up(start, first.date()):
        shift = next_time(start, first.timetz()) - first
        warn("its dates are far from the recording's, so its first row was laid on the first day")
    return {
        line: seconds_into(
            start, each + shift if line in dated else next_time(start, each.timetz())
        )
        for line, each in moments.items()
    }, dated
