"""Times as tables write them: seconds, clock times, dates, and a spreadsheet's day numbers."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .hypnogram import DAY_SECONDS

HOUR = 3600
SPREADSHEET_ZERO = datetime(1899, 12, 30)
_ZONE = r"\s*(?P<zone>(?:Z|UTC|GMT)?(?:(?P<hours>[+-](?:[01]?\d)):?(?P<minutes>[0-5]\d)?)?)"
_HALF_DAY = r"\s*(?:([AP])\.?M\.?)?"
_CLOCK = re.compile(
    rf"(?:.*[ T])??(\d{{1,2}})[:.](\d\d)[:.](\d\d(?:[.,]\d+)?){_HALF_DAY}{_ZONE}", re.I
)
_SHORT_CLOCK = re.compile(rf"(?:.*[ T])??(\d{{1,2}})[:h](\d\d)(){_HALF_DAY}{_ZONE}", re.I)
_DOTTED_CLOCK = re.compile(rf"(?:.*[ T])??(\d{{1,2}})[.,](\d\d)(){_HALF_DAY}{_ZONE}", re.I)
_DATE = re.compile(
    r"(?:[A-Z]{3,9},? (?=\w+\W+\w+\W+\d{4}))?"  # the day of the week
    r"(\d{1,4}|[A-Z]{3,9})(?:[-/ ]|\. ?)(\d\d?|[A-Z]{3,9})(?:[-/]|[.,]? |\.)(\d{1,4})(?=[ T,]|$)",
    re.I,
)
_THOUSANDS = re.compile(
    r"\d{1,3}(?:(?:([ '\u2019])\d{3})+(?:[.,]\d+)?|(?:(,)\d{3})+\.\d+|(?:(\.)\d{3})+,\d+)"
)
"""Only where the separator cannot be a decimal one."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class Times(NamedTuple):
    seconds: list[float]
    zeros: Sequence[datetime | time] = ()
    """The clock time of second 0, in each way that its date can be read."""
    in_days: bool = False
    """Whether a spreadsheet has turned them into day numbers."""


def number(text: str) -> float | None:
    text = unicodedata.normalize("NFKC", text)
    if match := _THOUSANDS.fullmatch(text):
        text = text.replace(match[1] or match[2] or match[3], "")
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", ".").replace("−", "-"))):
            return value
    return None


def clock_seconds(text: str, *, dotted: bool = False) -> float | None:
    """Seconds since midnight, whatever date or zone the text has too.

    `dotted` takes 23.40 as a clock time, where it cannot be a number of seconds.
    """
    if not (match := _clock(text, dotted=dotted)):
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    hour = hour % 12 + 12 * (match[4].upper() == "P") if match[4] else hour
    return HOUR * hour + 60 * minute + second if hour < 24 and minute < 60 and second < 60 else None


def dates_in(text: str) -> dict[str, datetime]:
    """The date that a text begins with, by each order of its parts that is possible."""
    if not (match := _DATE.match(text.strip())):
        return {}
    a, b, c = match.groups()
    a, b = (b, a) if a.isalpha() else (a, b)
    if b[:3].lower() in _MONTHS:
        month = _MONTHS.index(b[:3].lower()) + 1
        orders = {"dmy": (a, month, c) if len(a) == 4 else (c, month, a)}
    else:
        orders = {"ymd": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b)}
    found = {}
    for order, parts in orders.items():
        with suppress(ValueError):
            year, month, day = map(int, parts)
            year += 0 if year > 99 else 1900 if year >= 85 else 2000  # as EDF reads two digits
            if 1900 <= year <= 2500:
                found[order] = datetime(year, month, day)
    return found


def after_date(text: str) -> str:
    """The text without the date that it begins with."""
    match = _DATE.match(text := text.strip())
    return text[match.end() :].lstrip(" Tt,") if match else text


def zone_of(text: str) -> timezone | None:
    """The zone that follows a clock time: Z, UTC or an offset."""
    match = _clock(text, dotted=True)
    if not (match and match["zone"]):
        return None
    hours = match["hours"] or "+0"
    return timezone(timedelta(hours=int(hours), minutes=int(hours[0] + (match["minutes"] or "0"))))


def read_times(places: Sequence[str], cells: Sequence[str], unit_s: float | None) -> Times:
    """A column of moments. `unit_s` is what its heading says that a number is."""
    if not cells or clock_seconds(cells[0]) is None:
        values = [read_length(*each) for each in zip(places, cells, strict=True)]
        return _from_numbers(values) if unit_s is None else Times([v * unit_s for v in values])
    clocks = []
    for place, cell in zip(places, cells, strict=True):
        if (clock := clock_seconds(cell)) is None:
            raise ValueError(f"{place} has a time that cannot be read. Write HH:MM:SS")
        clocks.append(clock - _zone_s(cell) + _zone_s(cells[0]))
    return _dated(clocks, [dates_in(cell) for cell in cells]) or _undated(clocks)


def read_length(place: str, text: str) -> float:
    value = number(text)
    if value is None or not 0 <= value < 1e13:
        raise ValueError(f"{place} has a time that cannot be read. Write seconds, or HH:MM:SS")
    return value


def through_clock_change(
    onsets: list[float], lengths: Sequence[float], is_stage: Sequence[bool]
) -> tuple[list[float], list[str]]:
    """Clock times, in the file's order, made to run on evenly where the clocks were changed."""
    rows = [at for at, staged in enumerate(is_stage) if staged]
    steps = np.diff([onsets[at] for at in rows])
    usual = float(np.median(steps)) if len(steps) else 0.0
    for before, after in pairwise(rows):
        length, step = lengths[before] or usual, onsets[after] - onsets[before]
        # The clocks change on the hour, between midnight and four.
        hour = (onsets[before] // HOUR + 1) * HOUR
        at_night = hour % DAY_SECONDS <= 4 * HOUR
        jumped = at_night and hour <= onsets[before] + length and abs(abs(step - length) - HOUR) < 2
        if jumped or (at_night and not lengths[before] and -HOUR < step < -30):
            shift = HOUR if step < length else -HOUR
            moved = (t + shift * (at >= after) for at, t in enumerate(onsets))
            way = "back" if shift > 0 else "forward"
            return list(moved), [f"its clock goes {way} an hour, which was read as a clock change"]
    return onsets, []


def _clock(text: str, *, dotted: bool = False) -> re.Match[str] | None:
    if len(text := text.strip()) > 64:
        return None
    found = _CLOCK.fullmatch(text) or _SHORT_CLOCK.fullmatch(text)
    if found or not (found := _DOTTED_CLOCK.fullmatch(text)):
        return found
    return found if dotted or found[4] or dates_in(text) else None


def _zone_s(text: str) -> float:
    return zone.utcoffset(None).total_seconds() if (zone := zone_of(text)) else 0


def _from_numbers(values: list[float]) -> Times:
    """As seconds, day numbers would all lie within one epoch."""
    if len(set(values)) > 1 and max(values) - min(values) < 20 and any(v % 1 for v in values):
        seconds = [float(round(value * DAY_SECONDS)) for value in values]
        if max(values) < 2:
            return _undated(seconds)._replace(in_days=True)
        if 20_000 < values[0] < 80_000:
            day = math.floor(values[0])
            zero = SPREADSHEET_ZERO + timedelta(days=day)
            return Times([each - day * DAY_SECONDS for each in seconds], [zero], in_days=True)
    return Times(values)


def _undated(clocks: list[float]) -> Times:
    seconds = clocks[:1]
    for before, now in pairwise(clocks):
        # The shorter way round the clock: past midnight, or back to an event listed out of order.
        seconds.append(
            seconds[-1] + (now - before + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2
        )
    return Times(seconds, [time()] if seconds[0] else [])


def _dated(clocks: list[float], dates: list[dict[str, datetime]]) -> Times | None:
    """Of day first and month first, the one that keeps the rows closest together."""
    days = {
        order: [(each[order] - first).days for each in dates]
        for order, first in dates[0].items()
        if all(order in each for each in dates)
    }
    if not days:
        return None
    best = min(days.values(), key=lambda offsets: max(offsets) - min(offsets))
    zeros = list(dict.fromkeys(dates[0][order] for order in days if days[order] == best))
    if not any(best) and max(clocks) - min(clocks) > DAY_SECONDS - 2 * HOUR:
        return _undated(clocks)._replace(zeros=zeros)  # every row has the evening's date
    seconds = [day * DAY_SECONDS + clock for day, clock in zip(best, clocks, strict=True)]
    # MNE writes the times of a recording without a date as dates in 1970.
    return Times(seconds, [] if zeros[0] == datetime(1970, 1, 1) else zeros)
