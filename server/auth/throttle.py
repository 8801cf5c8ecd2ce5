"""Limiting attempts to log in."""

from collections import deque

WINDOW_SECONDS = 300
# The tightest limit is for one name from one address, so a guesser cannot lock a nurse out cheaply.
_MAX_FOR_PAIR, _MAX_FOR_ADDRESS, _MAX_FOR_NAME = 5, 30, 100
_MAX_REMEMBERED = 10_000


class Throttle:
    def __init__(self) -> None:
        self._attempts: deque[tuple[float, str, str]] = deque(maxlen=_MAX_REMEMBERED)

    def allow(self, address: str, name: str, now: float) -> bool:
        """Count an attempt before it is checked, so that a burst of them cannot slip through."""
        while self._attempts and self._attempts[0][0] < now - WINDOW_SECONDS:
            self._attempts.popleft()
        same = [(a == address, n == name.casefold()) for _, a, n in self._attempts]
        if (
            same.count((True, True)) >= _MAX_FOR_PAIR
            or sum(a for a, _ in same) >= _MAX_FOR_ADDRESS
            or sum(n for _, n in same) >= _MAX_FOR_NAME
        ):
            return False
        self._attempts.append((now, address, name.casefold()))
        return True

    def succeeded(self, address: str, name: str) -> None:
        others = [each for each in self._attempts if each[1:] != (address, name.casefold())]
        self._attempts = deque(others, maxlen=_MAX_REMEMBERED)
