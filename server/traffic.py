"""How much clients may ask of the server, and counts of what they did. See docs/limits.md."""

import logging
import math
from collections import Counter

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
        self.streams = self.requests = 0
        """Open at this moment."""
        self.dropped = Counter[str](
            dict.fromkeys(("slow", "vanished", "flooding", "access_ended"), 0)
        )
        self.refused = Counter[str](dict.fromkeys(("rate", "requests", "streams", "reports"), 0))
        self._allowances: dict[str, Allowance] = {}

    def allows(self, address: str, now: float) -> bool:
        known = self._allowances.pop(address, None)
        self._allowances[address] = known or Allowance(REQUESTS_A_SECOND, REQUESTS_IN_A_BURST)
        if len(self._allowances) > _MOST_ADDRESSES:
            del self._allowances[next(iter(self._allowances))]
        return self._allowances[address].take(now)

    def refuse(self, limit: str, address: str) -> None:
        self.refused[limit] += 1
        if self.refused[limit].bit_count() == 1:
            log.warning(
                "refused a client at %s, over the limit on %s (%d so far). See docs/limits.md",
                *(address, limit, self.refused[limit]),
            )
