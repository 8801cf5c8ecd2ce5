"""How much clients may ask of the server, and counts of what they did. See docs/limits.md."""

import logging
import math
from collections import Counter

from starlette.types import Scope

from ...monitor.runtime.logs import is_worth_a_line

MOST_BODY_BYTES = 16384
MOST_CONNECTIONS = 2048
MOST_REQUESTS_AT_ONCE = 512
MOST_REPORTS = 32
MOST_STREAMS = 1024
MOST_RESEARCH_STREAMS = 512
"""Researchers cannot take the last places, which the ward's screens need."""
REQUESTS_A_SECOND, REQUESTS_IN_A_BURST = 100, 2000
REQUEST_SECONDS = 15
"""The time that a connection has to send a whole request."""
_MOST_ADDRESSES = 10_000

log = logging.getLogger(__name__)


def address_of(scope: Scope) -> str:
    return (scope.get("client") or [""])[0]


def is_a_read(scope: Scope) -> bool:
    """Reads are counted apart, so that a flood of them keeps no nurse from acting."""
    return scope.get("method") == "GET" and scope["path"].startswith("/api/")


class Allowance:
    """A bucket that fills at a steady rate."""

    def __init__(self, per_second: float, most: float) -> None:
        self._per_second, self._most = per_second, most
        self._left, self._at = most, -math.inf

    def take(self, now: float) -> bool:
        self._left = min(self._most, self._left + (now - self._at) * self._per_second)
        self._at, allowed = now, self._left >= 1
        self._left -= allowed
        return allowed


class Traffic:
    def __init__(self) -> None:
        self.streams = 0
        self.requests = Counter[bool]()
        """Being answered, by whether they are reads."""
        self.dropped = Counter[str](
            dict.fromkeys(("slow", "vanished", "flooding", "access_ended"), 0)
        )
        self.refused = Counter[str](dict.fromkeys(("rate", "requests", "streams", "reports"), 0))
        self._allowances: dict[tuple[str, bool], Allowance] = {}

    def allows(self, scope: Scope, now: float) -> bool:
        key = address_of(scope), is_a_read(scope)
        known = self._allowances.pop(key, None)
        self._allowances[key] = known or Allowance(REQUESTS_A_SECOND, REQUESTS_IN_A_BURST)
        if len(self._allowances) > _MOST_ADDRESSES:
            del self._allowances[next(iter(self._allowances))]
        return self._allowances[key].take(now)

    def refuse(self, limit: str, scope: Scope) -> None:
        self.refused[limit] += 1
        if is_worth_a_line(self.refused[limit]):
            log.warning(
                "refused a client at %s, over the limit on %s (%d so far). See docs/limits.md",
                *(address_of(scope), limit, self.refused[limit]),
            )
