"""How much clients may ask of the server (docs/reference/limits.md), and what they did."""

import logging
import math
from collections import Counter

from starlette.types import Scope

from ...monitor.runtime.logs import should_log

MAX_BODY_BYTES, MAX_IMPORT_BYTES = 16384, 2_000_000
MAX_CONNECTIONS = 2048
MAX_REQUESTS_AT_ONCE = 512
MAX_REPORTS = 32
MAX_SIGNAL_SECONDS, MAX_SIGNAL_SAMPLES = 600, 1_000_000
MAX_DETECTED_SECONDS = 3600
MAX_STREAMS = 1024
MAX_RESEARCH_STREAMS = 512
"""Researchers cannot take the last places, which the ward's screens need."""
REQUESTS_A_SECOND, REQUESTS_IN_A_BURST = 100, 2000
REQUEST_SECONDS = 15
"""The time that a connection has to send a whole request."""
_MAX_ADDRESSES = 10_000

log = logging.getLogger(__name__)


def address_of(scope: Scope) -> str:
    return (scope.get("client") or [""])[0]


def max_body_bytes(scope: Scope) -> int:
    """A table of values is read only after its sender's login has been checked."""
    return MAX_IMPORT_BYTES if scope["path"].endswith("/values/import") else MAX_BODY_BYTES


def is_a_read(scope: Scope) -> bool:
    """Reads are counted apart, so that a flood of them keeps no nurse from acting."""
    return scope.get("method") == "GET" and scope["path"].startswith("/api/")


class TokenBucket:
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
        self._buckets: dict[tuple[str, bool], TokenBucket] = {}

    def allows(self, scope: Scope, now: float) -> bool:
        key = address_of(scope), is_a_read(scope)
        known = self._buckets.pop(key, None)
        self._buckets[key] = known or TokenBucket(REQUESTS_A_SECOND, REQUESTS_IN_A_BURST)
        if len(self._buckets) > _MAX_ADDRESSES:
            del self._buckets[next(iter(self._buckets))]
        return self._buckets[key].take(now)

    def refuse(self, limit: str, scope: Scope) -> None:
        self.refused[limit] += 1
        if should_log(self.refused[limit]):
            log.warning(
                "refused a client at %s, over the limit on %s (%d so far). "
                "See docs/reference/limits.md",
                *(address_of(scope), limit, self.refused[limit]),
            )
