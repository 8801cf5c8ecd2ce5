"""Sharing the interpreter between live beds and work that is in a hurry.

A history, a backlog or a flooding source would take all of it. Such work goes one piece at a time,
in order of arrival, and rests after each for as long as the live beds need. There is one
interpreter, so there is one TURNS.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LIVE_SECONDS = 2.5
_REST_PER_BED = 0.05
"""As a share of the time worked."""
_MAX_REST, _MAX_REST_SECONDS = 4.0, 0.5
_PATIENCE_SECONDS = 5.0
"""A piece that hangs on its disk holds up the next no longer than this."""


class Turns:
    def __init__(self) -> None:
        self._live: dict[str, float] = {}
        self._guard = threading.Lock()
        self._last = threading.Lock()

    def note_live(self, bed: str) -> None:
        self._live[bed] = time.monotonic()

    def rest_after(self, worked: float) -> float:
        since = time.monotonic() - _LIVE_SECONDS
        live = sum(at > since for at in list(self._live.values()))
        return min(worked * min(_MAX_REST, live * _REST_PER_BED), _MAX_REST_SECONDS)

    @contextmanager
    def turn(self) -> Iterator[None]:
        mine = threading.Lock()
        mine.acquire()
        with self._guard:
            before, self._last = self._last, mine
        before.acquire(timeout=_PATIENCE_SECONDS)
        started = time.thread_time()
        try:
            yield
            time.sleep(self.rest_after(time.thread_time() - started))
        finally:
            mine.release()


TURNS = Turns()
