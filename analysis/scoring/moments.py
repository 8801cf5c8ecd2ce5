"""Columns of dates, and of dates with times, whose rows may lie days apart."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta

from .hypnogram import DAY_SECONDS
from .times import SPREADSHEET_ZERO, after_date, clock_seconds, dates_in, number, zone_of

_EXAMPLE = "2026-01-05 23:40"
_Readings = dict[str, datetime]
"""By the order of day, month and year. A moment that can be read in one way has every order."""
_ORDERS = ("dmy", "mdy")


def read_moments(
    rows: Mapping[int, tuple[str, str]],
    during: tuple[datetime, datetime] | None = None,
    *,
    in_utc: bool = False,
) -> dict[int, datetime]:
    """From each line's date and time, either of which may hold both. Naive without a zone.

    `during` settles what the table leaves open: the order of day and month, or the date itself.
    """
    # A spreadsheet writes a time as a share of the day. But beside 23.40, 0.30 is a clock time.
    shares = all(0 <= (-1 if (x := number(clock)) is None else x) < 1 for _, clock in rows.values())
    readings = {}
    for line, (day, clock) in rows.items():
        try:
            found = _moment(day, clock, during, shares=shares)
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        readings[line] = {
            order: each.replace(tzinfo=each.tzinfo or (UTC if in_utc else None))
            for order, each in found.items()
        }
    return _in_one_order(readings, during)


def read_dates(
    cells: Mapping[int, str], during: tuple[datetime, datetime] | None = None
) -> dict[int, date]:
    readings = {line: _dates(cell) for line, cell in cells.items()}
    if unread := [line for line, found in readings.items() if not found]:
        text = cells[unread[0]][:40]
        raise ValueError(f"line {unread[0]}: write a date such as {_EXAMPLE[:10]}, not {text!r}")
    return {line: each.date() for line, each in _in_one_order(readings, during).items()}


def _dates(text: str) -> _Readings:
    if (days := number(text)) is not None and 20_000 < days < 80_000:
        return dict.fromkeys(_ORDERS, SPREADSHEET_ZERO + timedelta(days=int(days)))
    found = dates_in(text)
    # Nobody writes the month first with full stops.
    if found and not re.match(r"\d\d?[-/ ]\d", text.strip()):
        return dict.fromkeys(_ORDERS, next(iter(found.values())))
    return found


def _moment(
    day: str, clock: str, during: tuple[datetime, datetime] | None, *, shares: bool
) -> _Readings:
    whole = clock or day
    value = number(whole)
    if value is not None and 1e9 < value < 4e9:
        return dict.fromkeys(_ORDERS, datetime.fromtimestamp(value, UTC))
    if value is not None and _dates(whole) and (clock or value % 1):
        days, rest, seconds = _dates(whole), "", round(value % 1 * DAY_SECONDS)
    elif value is not None and shares:
        days, rest, seconds = _dates(day), "", round(value * DAY_SECONDS)
    else:
        dated = not (day and clock) or after_date(clock) not in ("", clock)
        days, rest = (_dates(whole), after_date(whole)) if dated else (_dates(day), clock)
        is_midnight = re.fullmatch(r"24[:.]00(:00)?", rest)
        seconds = DAY_SECONDS if is_midnight else clock_seconds(rest, dotted=True)
        if seconds is None or not rest[:1].isdigit() or after_date(rest) not in ("", rest):
            days, seconds = {}, None
    if seconds is not None and not (days or day) and during:
        days = _only_day(seconds, during)
    if seconds is None or not days:
        text = f"{day} {clock}".strip()[:60]
        raise ValueError(f"write a date and a time such as {_EXAMPLE}, not {text!r}")
    since = timedelta(seconds=seconds)
    return {order: (each + since).replace(tzinfo=zone_of(rest)) for order, each in days.items()}


def _only_day(seconds: float, during: tuple[datetime, datetime]) -> _Readings:
    """The day on which the clock showed this time, if it did so once."""
    first, last = (each.replace(tzinfo=None, second=0, microsecond=0) for each in during)
    since = timedelta(seconds=seconds)
    day = first.replace(hour=0, minute=0)
    day += timedelta(days=day + since < first)
    once = day + since <= last + timedelta(minutes=1) < day + since + timedelta(days=1)
    return dict.fromkeys(_ORDERS, day) if once else {}


def _in_one_order(
    readings: dict[int, _Readings], during: tuple[datetime, datetime] | None
) -> dict[int, datetime]:
    orders = [order for order in _ORDERS if all(order in each for each in readings.values())]
    if not orders:
        a, b = (next(n for n, each in readings.items() if order not in each) for order in _ORDERS)
        raise ValueError(
            f"line {a} has the month first, and line {b} the day. Write {_EXAMPLE[:10]}"
        )
    if during:
        first, last = during[0].date() - timedelta(days=1), during[1].date() + timedelta(days=1)
        inside = {o: sum(first <= r[o].date() <= last for r in readings.values()) for o in orders}
        orders = [order for order in orders if inside[order] == max(inside.values())]
    for line, each in readings.items():
        if (a := each[orders[0]]) != (b := each[orders[-1]]):
            raise ValueError(
                f"line {line}: its date could be {a.day} {a:%B} or {b.day} {b:%B}. Write the year "
                f"first, as in {a:%Y-%m-%d}"
            )
    return {line: each[orders[0]] for line, each in readings.items()}
