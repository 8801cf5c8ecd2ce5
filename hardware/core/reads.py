"""How often a driver reads. Waking a thread costs more than handling a short packet."""

from threading import Event
from time import monotonic, sleep

WAIT_SECONDS = 0.25
"""How long a read may wait for data, before the driver checks whether it should stop."""
_APART_SECONDS = 0.04


class ReadTimer:
    """Reads begin at least 40 ms apart, except during a backlog.

    A sender of eight packets a second is never delayed, since each read waits longer than that.
    A sender of single samples is read 25 times a second.
    """

    def __init__(self, stop: Event) -> None:
        self._stop = stop
        self._next = self._hurry_until = 0.0

    def wait(self) -> bool:
        """Call it before each read. False means that the driver should stop."""
        now = monotonic()
        if self._hurry_until < now < self._next:
            sleep(self._next - now)
            now = self._next
        self._next = now + _APART_SECONDS
        return not self._stop.is_set()

    def hurry(self) -> None:
        """Call it after a read so large that more data is probably waiting."""
        self._hurry_until = monotonic() + _APART_SECONDS
