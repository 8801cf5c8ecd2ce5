"""The night window, and the nights and days into which it divides a stay."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import count
from typing import Literal, NamedTuple

PeriodKind = Literal["night", "day"]


class Period(NamedTuple):
    """A night, or the day between two nights. Each has the date on which it begins."""

    kind: PeriodKind
    date: date
    begin: datetime
    end: datetime
    """Both are in UTC, or without a zone for a recording that has none."""

    def seconds_from(self, start: datetime) -> tuple[int, int]:
        """Its beginning and end, in seconds from `start`. A second belongs where it begins."""
        first, last = (math.ceil((each - start).total_seconds()) for each in (self.begin, self.end))
        return first, last


@dataclass(frozen=True, slots=True)
class Night:
    """The hours that count as night, on the wall clock of `zone` (None is the machine's)."""

    begin: time = time(22)
    end: time = time(7)
    zone: tzinfo | None = None

    def of(self, moment: datetime) -> date | None:
        """The date on which the night around `moment` began, or None by day."""
        wall = moment.astimezone(self.zone) if moment.tzinfo else moment
        now = wall.time()
        if self.begin < self.end:
            return wall.date() if self.begin <= now < self.end else None
        if now < self.end:
            return wall.date() - timedelta(days=1)
        return wall.date() if now >= self.begin else None

    def latest(self, moment: datetime) -> tuple[datetime, datetime]:
        """In UTC, the beginning and end of the last night to have begun by `moment`."""
        wall = moment.astimezone(self.zone)
        day = wall.date() - timedelta(days=wall.time() < self.begin)
        last_day = day + timedelta(days=self.end <= self.begin)
        begin = datetime.combine(day, self.begin, self.zone)
        end = datetime.combine(last_day, self.end, self.zone)
        return begin.astimezone(UTC), end.astimezone(UTC)

    def periods(self, begin: datetime, end: datetime) -> list[Period]:
        """The nights and days that overlap this time, in order, and each whole."""

        def moment(day: date, clock: time) -> datetime:
            wall = datetime.combine(day, clock, self.zone if begin.tzinfo else None)
            return wall.astimezone(UTC) if begin.tzinfo else wall

        found: list[Period] = []
        for days in count(-3):  # far enough back for any zone and any window
            day = begin.date() + timedelta(days=days)
            morning = day + timedelta(days=self.end <= self.begin)
            dusk, dawn = moment(day, self.begin), moment(morning, self.end)
            if dusk >= end:
                break
            next_dusk = moment(day + timedelta(days=1), self.begin)
            found += [Period("night", day, dusk, dawn), Period("day", morning, dawn, next_dusk)]
        return [each for each in found if max(begin, each.begin) < min(end, each.end)]
