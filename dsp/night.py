"""The night window, and the nights and days into which it divides a stay."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Literal, NamedTuple

PeriodKind = Literal["night", "day"]
_DAY = timedelta(days=1)
_QUARTER = timedelta(minutes=15)
"""Clocks change at whole quarters of an hour."""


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
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
        night = self._last_begun(moment)
        return night.date if moment < night.end else None

    def latest(self, moment: datetime) -> tuple[datetime, datetime]:
        """In UTC, the beginning and end of the last night to have begun by `moment`."""
        night = self._last_begun(moment.astimezone(UTC))
        return night.begin, night.end

    def periods(self, begin: datetime, end: datetime) -> list[Period]:
        """The nights and days that overlap this time, in order, and each whole."""
        found: list[Period] = []
        night = self._last_begun(begin)
        while night.begin < end:
            following = self._on(night.date + _DAY, zoned=bool(begin.tzinfo))
            morning = night.date + _DAY * (self.end <= self.begin)
            found += [night, Period("day", morning, night.end, following.begin)]
            night = following
        return [each for each in found if max(begin, each.begin) < min(end, each.end)]

    def _last_begun(self, moment: datetime) -> Period:
        day = (moment.astimezone(self.zone) if moment.tzinfo else moment).date()
        while (night := self._on(day, zoned=bool(moment.tzinfo))).begin > moment:
            day -= _DAY
        return night

    def _on(self, day: date, *, zoned: bool) -> Period:
        morning = day + _DAY * (self.end <= self.begin)
        edges = datetime.combine(day, self.begin), datetime.combine(morning, self.end)
        return Period("night", day, *(map(self._first_shown, edges) if zoned else edges))

    def _first_shown(self, wall: datetime) -> datetime:
        """When the clock first shows this time, or is put forward past it."""
        moment = wall.replace(tzinfo=self.zone).astimezone(UTC)
        if moment.astimezone(self.zone).replace(tzinfo=None) == wall:
            return moment
        return self._first_shown(wall + _QUARTER - (wall - datetime.min) % _QUARTER)
