"""The present bout, and how much sleep there has been tonight and in the last 24 hours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import groupby

from .eeg.state.terms import State
from .readings import Reading

_DAY_SECONDS = 86400
_BRIDGED_SECONDS = 60
"""A bout goes on across this much `unknown`."""
_SLEPT_SECONDS, _AWAKE_SECONDS = 60, 30
"""An awakening is this much wake after this much sleep."""

_NOTHING, _SLEEP, _AWAKENING, _UNKNOWN = range(4)
"""What a second counts as. An awakening counts in the second that completes it."""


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
        self.origin = 0
        """The second from which the readings that are added count their own `t`."""
        self._clear()

    def _clear(self) -> None:
        self._day = bytearray(_DAY_SECONDS)
        """What each second of the last 24 h counted as, in a ring."""
        self._in_24h = [0] * 4
        self._tonight: list[int] | None = None
        self._counted_night: date | None = None
        self._present_night: date | None = None
        self._next_look = -math.inf
        self._asleep: bool | None = None
        self._t = self._bout = self._slept = self._unknown = 0

    def recount(self, states: Sequence[State], until: int) -> None:
        """Start again from the states of the seconds up to `until`. Without any, all is unknown."""
        self._clear()
        self.recall(states, until)
        self.count_unknown(until)

    def count_unknown(self, until: int) -> None:
        unknown: list[State] = ["unknown"]
        self.recall(unknown * min(until - self._t, _DAY_SECONDS), until)

    def recall(self, states: Sequence[State], until: int) -> None:
        """Count the states of the seconds up to `until`. Readings up to then are passed over."""
        t = until - len(states)
        for state, run in groupby(states):
            end = t + len(list(run))
            while t < end:
                self._count(t := t + 1, state)
                # Once nothing can change but the totals, many seconds are counted at once.
                if state != "wake" or self._bout >= _AWAKE_SECONDS:
                    last = min(end, self._next_look - 1 if self._start else end)
                    t = self._prolong(
                        min(int(last), t - t % _DAY_SECONDS + _DAY_SECONDS - 1), state
                    )

    def add(self, reading: Reading) -> None:
        """Count this reading's state, and fill in its bout and totals."""
        if (t := self.origin + reading.t) <= self._t:
            return
        self._count(t, reading.state)
        reading.bout_s = None if self._unknown else self._bout
        _, reading.sleep_24h_s, reading.awakenings_24h, reading.unknown_24h_s = self._in_24h
        reading.night = self._present_night is not None
        if totals := self._tonight:
            _, reading.sleep_night_s, reading.awakenings_night, reading.unknown_night_s = totals

    def _count(self, t: int, state: State) -> None:
        if t >= self._next_look:
            self._look_at_clock(t)
        self._t, slot, kind = t, t % _DAY_SECONDS, self._follow(state)
        self._in_24h[self._day[slot]] -= 1
        self._in_24h[kind] += 1
        self._day[slot] = kind
        if self._tonight and self._present_night:
            self._tonight[kind] += 1

    def _prolong(self, until: int, state: State) -> int:
        """As `_count` for each second up to `until`, in the state of the last."""
        seconds, first = until - self._t, self._t % _DAY_SECONDS + 1
        kind = {"unknown": _UNKNOWN, "wake": _NOTHING}.get(state, _SLEEP)
        self._unknown += seconds * (kind == _UNKNOWN)
        self._bout += seconds * (kind != _UNKNOWN)
        self._slept += seconds * (kind == _SLEEP)
        for each in range(len(self._in_24h)):
            self._in_24h[each] -= self._day.count(each, first, first + seconds)
        self._in_24h[kind] += seconds
        self._day[first : first + seconds] = bytes([kind]) * seconds
        if self._tonight and self._present_night:
            self._tonight[kind] += seconds
        self._t = until
        return until

    def _look_at_clock(self, t: int) -> None:
        if self._start is None:
            return
        moment = self._start + timedelta(seconds=t - 1)
        self._present_night = self._night.of(moment)
        if self._present_night not in (None, self._counted_night):
            self._tonight, self._counted_night = [0] * 4, self._present_night
        edges = self._night.begin, self._night.end
        # Time zones and their changes are whole quarters of an hour.
        step = math.gcd(900, *(1 if e.microsecond else 60 * e.minute + e.second for e in edges))
        self._next_look = t + step - (60 * moment.minute + moment.second) % step

    def _follow(self, state: State) -> int:
        if state == "unknown":
            self._unknown += 1
            return _UNKNOWN
        asleep = state != "wake"
        if self._unknown > _BRIDGED_SECONDS:
            self._asleep = None
        if asleep == self._asleep:
            self._bout += self._unknown + 1
        else:
            # Sleep that a few seconds of wake broke off still counts towards the next awakening.
            self._slept = 0 if self._asleep is None else self._slept
            self._asleep, self._bout = asleep, 1
        self._unknown = 0
        if asleep:
            self._slept += 1
            return _SLEEP
        if self._bout < _AWAKE_SECONDS:
            return _NOTHING
        slept, self._slept = self._slept, 0
        return _AWAKENING if slept >= _SLEPT_SECONDS else _NOTHING
