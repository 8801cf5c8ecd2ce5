"""The present bout, and how much sleep there has been tonight and in the last 24 hours."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import groupby

from .bouts import Bouts
from .eeg.state.terms import State
from .night import Night
from .readings import Reading

_DAY_SECONDS = 86400

_NOTHING, _SLEEP, _AWAKENING, _UNKNOWN = range(4)
"""What a second counts as. An awakening counts in the second that completes it."""
_KINDS = {"wake": _NOTHING, "sleep": _SLEEP, "deep": _SLEEP, "unknown": _UNKNOWN}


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
        self._bouts, self._t = Bouts(), 0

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
            if completing := self._bouts.add(state, end - t):
                self._count_many(t, t + completing - 1, _NOTHING)
                self._count(t := t + completing, _AWAKENING)
            self._count_many(t, end, _KINDS[state])
            t = end

    def add(self, reading: Reading) -> None:
        """Count this reading's state, and fill in its bout and totals."""
        if (t := self.origin + reading.t) <= self._t:
            return
        bouts = self._bouts
        self._count(t, _AWAKENING if bouts.add(reading.state, 1) else _KINDS[reading.state])
        reading.bout_s = None if bouts.unknown_s else bouts.bout_s
        reading.state_s = None if bouts.unknown_s else bouts.state_s
        _, reading.sleep_24h_s, reading.awakenings_24h, reading.unknown_24h_s = self._in_24h
        reading.night = self._present_night is not None
        if totals := self._tonight:
            _, reading.sleep_night_s, reading.awakenings_night, reading.unknown_night_s = totals

    def _count(self, t: int, kind: int) -> None:
        if t >= self._next_look:
            self._look_at_clock(t)
        self._t, slot = t, t % _DAY_SECONDS
        self._in_24h[self._day[slot]] -= 1
        self._in_24h[kind] += 1
        self._day[slot] = kind
        if self._tonight and self._present_night:
            self._tonight[kind] += 1

    def _count_many(self, t: int, end: int, kind: int) -> None:
        """As `_count` for each second after `t` up to `end`."""
        while t < end:
            self._count(t := t + 1, kind)
            # Until the next look at the clock or the end of the ring, only the totals change.
            until = min(end, self._next_look - 1) if self._start else end
            first = t % _DAY_SECONDS + 1
            seconds = min(int(until) - t, _DAY_SECONDS - first)
            for each in range(len(self._in_24h)):
                self._in_24h[each] -= self._day.count(each, first, first + seconds)
            self._in_24h[kind] += seconds
            self._day[first : first + seconds] = bytes([kind]) * seconds
            if self._tonight and self._present_night:
                self._tonight[kind] += seconds
            self._t = t = t + seconds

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
