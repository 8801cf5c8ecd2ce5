"""A table of what staff saw at the bedside, as `idos analyze --observations` reads it."""

import math
import re
from datetime import datetime
from pathlib import Path

from ..dsp import Observation
from ..dsp.eeg.state.terms import Observed
from ..hardware.channels.labels import words
from ..hardware.text import read_text
from .scoring.hypnogram import DAY_SECONDS, seconds_of_day
from .scoring.rows import split_rows
from .scoring.times import SPREADSHEET_ZERO, clock_seconds

_MAX_MEGABYTES = 256
_SEEN: dict[str, Observed] = {
    **dict.fromkeys(("awake", "wake", "w"), "awake"),
    **dict.fromkeys(("asleep", "sleep"), "asleep"),
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?=[ T])")


def read_observations(path: Path, start: datetime | None, seconds: float) -> list[Observation]:
    """For a recording with this start and length. Raises ValueError, with the line at fault."""
    rows = split_rows(read_text(path, _MAX_MEGABYTES))
    headings = (["_".join(words(cell)).lower() for cell in cells] for _, cells in rows)
    found = next(((at, names) for at, names in enumerate(headings) if "observed" in names), None)
    if found is None or not {"t", "time"} & set(found[1]):
        raise ValueError("it needs the headings t and observed, and then rows such as 600,awake")
    observations = []
    for line, cells in rows[found[0] + 1 :]:
        row = dict(zip(found[1], cells, strict=False))
        seen, when = row.get("observed", ""), row.get("t", row.get("time", ""))
        # A recording's CSV export has a row for each second, and most hold no observation.
        if not seen and "state" in row:
            continue
        try:
            if seen.lower() not in _SEEN:
                raise ValueError(f"observed must be awake or asleep, not {seen!r}")
            withdrawn = row.get("withdrawn_t")
            observations.append(
                Observation(
                    _second(when, start, seconds),
                    _SEEN[seen.lower()],
                    _second(withdrawn, start, seconds) if withdrawn else None,
                )
            )
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    return observations


def _second(text: str, start: datetime | None, seconds: float) -> int:
    clock = clock_seconds(text)
    try:
        t = float(text.replace(",", ".")) if clock is None else 0.0
    except ValueError:
        raise ValueError(f"write seconds or a clock time such as 03:15:00, not {text!r}") from None
    if clock is not None:
        t = _since_start(text, clock, start, seconds)
    elif start and t % 1:  # a spreadsheet may have turned a clock time into a day number
        day = (start - SPREADSHEET_ZERO).total_seconds()
        if 0 < t < 1:
            t = _since_start(text, round(t * DAY_SECONDS), start, seconds)
        elif -1 < t * DAY_SECONDS - day <= seconds:
            t = round(t * DAY_SECONDS - day)
    if not 0 <= t <= seconds:
        raise ValueError(f"{text} lies outside the recording, which has {seconds:.0f} s")
    return math.floor(t)


def _since_start(text: str, clock: float, start: datetime | None, seconds: float) -> float:
    if start is None:
        raise ValueError("the recording has no start time. Write seconds, not a clock time")
    t = clock - math.floor(seconds_of_day(start))
    if seconds <= DAY_SECONDS:  # dates are often made up to hide who it is
        return t % DAY_SECONDS
    if not (date := _DATE.match(text)):
        raise ValueError("the recording is over a day long. Write a date too: 2026-01-05 03:15:00")
    return t + (datetime.fromisoformat(date[0]).date() - start.date()).days * DAY_SECONDS
