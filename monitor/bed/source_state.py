"""Whether a bed's source is delivering, and on time. It has no clock of its own."""

import math

from ...hardware.core.source import SourceInfo
from ..messages import Status
from .pace import LATE_SECONDS, PaceFault, PaceTracker

STALLED_SECONDS = 2.5
_CONNECTING_SECONDS = 2.0
_MAX_QUEUE_SECONDS = 20


class SourceState:
    def __init__(self) -> None:
        self.ended = self.queued = self.has_samples = False
        """`queued` samples wait for their turn. `has_samples` counts from the last connection."""
        self.failure: str | None = None
        self.absence: str | None = None
        self._age_s, self._expected_since = 0.0, math.inf
        self._pace = PaceTracker(0)
        self._fault: PaceFault | None = None

    def started(self, info: SourceInfo, now: float) -> None:
        self._pace, self._fault, self.has_samples = PaceTracker(now), None, False
        self._expected_since = now + _CONNECTING_SECONDS * info.device

    def connected(self, now: float, age_s: float) -> None:
        self._pace, self._fault, self.has_samples = PaceTracker(now - age_s), None, False
        self._age_s, self._expected_since = age_s, now
        self.failure = self.absence = None

    def arrived(self, info: SourceInfo, seconds: float, age_s: float, now: float) -> bool:
        """Whether a block is live, and no backlog. This is decided nowhere else."""
        if info.speed == 1:
            self._pace.add(seconds, now)
        # A replay that runs fast is only making up for lost time.
        self._fault = self._pace.fault if info.device or self._pace.fault != "too_fast" else None
        self._age_s = max(age_s, self._pace.behind)
        self.has_samples, self._expected_since, self.failure = True, now, None
        return self._age_s <= LATE_SECONDS

    def lag_s(self, now: float) -> float:
        """The age of the newest sample."""
        return self._age_s + max(0.0, now - self._expected_since)

    def pace_fault(self, now: float) -> PaceFault | None:
        return self._fault if self._fault and not self.is_stalled(now) else None

    def is_stalled(self, now: float) -> bool:
        patience = _MAX_QUEUE_SECONDS if self.queued else STALLED_SECONDS
        silent = now - self._expected_since > patience
        return silent or bool(self.ended or self.failure or self.absence)

    def status(self, now: float, *, history_in: bool, unsent_s: float) -> Status:
        """`unsent_s` is the signal that has arrived since the newest reading that was sent."""
        if self.is_stalled(now):
            return "ended" if self.ended else "failed" if self.failure else "stalled"
        if now - self._expected_since > STALLED_SECONDS:
            return "catching_up"
        if not (self.has_samples and history_in):
            return "starting"
        on_time = self._age_s + unsent_s <= LATE_SECONDS and not self._fault
        return "running" if on_time else "catching_up"
