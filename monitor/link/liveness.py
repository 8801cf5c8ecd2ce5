"""Which daemon speaks for a bed, and how long ago it did. It has no clock of its own."""

import math

LOST_SECONDS = 4.0
_AFTER_WILL_SECONDS = 2.0
"""A will may be that of an earlier connection. If so, a status follows within a second."""
_RIVAL_SECONDS = 3.0
_DRIFT = 0.001


class LivenessTracker:
    def __init__(self) -> None:
        self.daemon: str | None = None
        self.said = -math.inf
        """When, on our clock, the daemon said the last thing that we heard."""
        self._heard = self._contested = -math.inf
        self._offset = math.inf
        self._will_came = False
        self._others: dict[str, float] = {}

    def is_heard(self, now: float) -> bool:
        return now - self.said < (_AFTER_WILL_SECONDS if self._will_came else LOST_SECONDS)

    def is_contested(self, now: float) -> bool:
        return now - self._contested < LOST_SECONDS

    def will_came(self, daemon: str) -> None:
        self._others.pop(daemon, None)
        self._will_came |= daemon == self.daemon

    def hear(self, daemon: str, its_clock: float, now: float) -> bool:
        """False for a rival. One daemon after another is only a restart."""
        self._others = {d: at for d, at in self._others.items() if now - at < _RIVAL_SECONDS}
        if daemon != self.daemon and not self._will_came and now - self._heard < _RIVAL_SECONDS:
            self._others[daemon] = now
            return False
        self._others.pop(daemon, None)
        if self._others:
            self._contested = now
        # Messages that queue up on the way keep coming, but ever later than the quickest did.
        quickest = self._offset + _DRIFT * (now - self._heard)
        afresh = daemon != self.daemon or now - self._heard > LOST_SECONDS
        self._offset = now - its_clock if afresh else min(now - its_clock, quickest)
        self.daemon, self._heard, self.said = daemon, now, its_clock + self._offset
        self._will_came = False
        return True
