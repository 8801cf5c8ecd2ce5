"""What one address has been sent, when to try again, and whether it keeps failing."""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

from ..alarms.machine import RANK
from ..clock import Now
from .notification import Notification

_FAILING_ATTEMPTS, _FAILING_SECONDS = 3, 5
_MAX_WAIT_SECONDS = 30
_MAX_RESTORED_WAIT_SECONDS = 60
_RESTORED = "This address could not be reached for a while, and may have missed alarms"


class Attempt(NamedTuple):
    key: Hashable
    notification: Notification


class _Retry(NamedTuple):
    failures: int = 0
    at: float = -math.inf


class Deliveries:
    """It holds no queue. What is due is asked anew each time, so nothing outdated is sent."""

    def __init__(self) -> None:
        self.failing_since: Now | None = None
        self.failures = 0
        """Since the address last had nothing left to try again."""
        self.sent_total = self.failed_total = 0
        self._first_failure = 0.0
        self._sent: set[Hashable] = set()
        self._retries: dict[Hashable, _Retry] = {}

    def keep_only(self, keys: Collection[Hashable]) -> None:
        self._sent = {key for key in self._sent if key in keys}

    def choose(self, due: Mapping[Hashable, Notification], now: float) -> Attempt | None:
        unsent = [Attempt(*each) for each in due.items() if each[0] not in self._sent]
        if self.failing_since and not unsent:
            # Only a delivery shows that an address works. This one arrives once, and is news to
            # whoever carries the pager.
            wall = self.failing_since.wall
            restored = Notification.about_the_ward("notify_restored", "low", _RESTORED, wall)
            unsent = [Attempt(_RESTORED, restored)]
        self._retries = {key: self._retries[key] for key, _ in unsent if key in self._retries}
        return min(
            (each for each in unsent if self._retry(each).at <= now),
            key=lambda each: (-RANK[each.notification.priority], self._retry(each).at),
            default=None,
        )

    def succeeded(self, attempt: Attempt) -> None:
        self.sent_total += 1
        if attempt.key != _RESTORED:
            self._sent.add(attempt.key)
        # The others need not wait any longer. But until they too have gone, the address may be
        # one that takes some messages and refuses others.
        self._retries = {
            key: _Retry(retry.failures)
            for key, retry in self._retries.items()
            if key != attempt.key
        }
        if not self._retries:
            self.failing_since, self.failures = None, 0

    def failed(self, attempt: Attempt, now: Now) -> None:
        if not self.failures:
            self._first_failure = now.steady
        self.failed_total += 1
        self.failures += 1
        lasting = now.steady - self._first_failure >= _FAILING_SECONDS
        if lasting and self.failures >= _FAILING_ATTEMPTS:
            self.failing_since = self.failing_since or now
        failures = self._retry(attempt).failures
        longest = _MAX_RESTORED_WAIT_SECONDS if attempt.key == _RESTORED else _MAX_WAIT_SECONDS
        wait = min(2 ** min(failures, 10), longest)
        self._retries[attempt.key] = _Retry(failures + 1, now.steady + wait)

    def _retry(self, attempt: Attempt) -> _Retry:
        return self._retries.get(attempt.key, _Retry())
