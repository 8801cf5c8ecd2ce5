"""The present bout, and how much sleep there has been tonight and in the last 24 hours."""

from collections import deque
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from .readings import Reading

_DAY_SECONDS = 86400
_BRIDGED_SECONDS = 60
"""A bout goes on across this much `unknown`."""
_SLEPT_SECONDS, _AWAKE_SECONDS = 60, 30
"""An awakening is this much wake after this much sleep."""

_Counts = tuple[bool, bool, bool]
"""Whether a second was sleep, completed an awakening, was unknown."""
_SHARED = {
    (a, b, c): (a, b, c) for a in (False, True) for b in (False, True) for c in (False, True)
}
"""So that a day of seconds holds references, not 86,400 tuples."""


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


class SleepLog:
    def __init__(self, start: datetime | None, night: Night) -> None:
        self._start = start.astimezone(UTC) if start and start.tzinfo else start
        self._night = night
        self._day: deque[_Counts] = deque()
        self._in_24h = [0, 0, 0]
        self._tonight: list[int] | None = None
        self._night_date: date | None = None
        self._asleep: bool | None = None
        self._bout = self._slept = self._unknown = 0

    def add(self, reading: Reading) -> None:
        """Count this reading's state, and fill in its bout and totals."""
        counts = _SHARED[self._follow(reading)]
        self._day.append(counts)
        gone = self._day.popleft() if len(self._day) > _DAY_SECONDS else (0, 0, 0)
        self._in_24h = [
            n + new - old for n, new, old in zip(self._in_24h, counts, gone, strict=True)
        ]
        reading.sleep_24h_s, reading.awakenings_24h, reading.unknown_24h_s = self._in_24h

        if self._start and (
            night := self._night.of(self._start + timedelta(seconds=reading.t - 1))
        ):
            before = self._tonight if self._tonight and night == self._night_date else [0, 0, 0]
            self._tonight = [n + new for n, new in zip(before, counts, strict=True)]
            self._night_date = night
            reading.night = True
        if self._tonight:
            reading.sleep_night_s, reading.awakenings_night, reading.unknown_night_s = self._tonight

    def _follow(self, reading: Reading) -> _Counts:
        if reading.state == "unknown":
            self._unknown += 1
            return False, False, True
        asleep = reading.state != "wake"
        if self._unknown > _BRIDGED_SECONDS:
            self._asleep = None
        if asleep == self._asleep:
            self._bout += self._unknown + 1
        else:
            # Sleep that a few seconds of wake broke off still counts towards the next awakening.
            self._slept = 0 if self._asleep is None else self._slept
            self._asleep, self._bout = asleep, 1
        self._unknown = 0
        reading.bout_s = self._bout
        self._slept += asleep
        awoke = not asleep and self._bout >= _AWAKE_SECONDS and self._slept >= _SLEPT_SECONDS
        if not asleep and self._bout >= _AWAKE_SECONDS:
            self._slept = 0
        return asleep, awoke, False
