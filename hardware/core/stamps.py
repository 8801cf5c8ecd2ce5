"""Finding lost samples from time stamps that jitter, drift and jump."""

import math

import numpy as np

from .source import Samples

_HOLD_SECONDS, _MAX_HELD_SECONDS = 1.0, 600
_CATCHING_UP_SECONDS = 0.05
"""A sender that stamps samples as it sends them is catching up if it gains this much a second."""
_FIRST_JITTER_SECONDS = 0.01
_STEP_BACK_SECONDS = 0.5
_LEAST_WAIT_SECONDS, _IDLE_SECONDS = 0.1, 1.0
"""Of real time: how long a backlog may take to begin, and how long it may pause."""
_REMEMBERED_SECONDS = 10
_SHORT_CHUNK = 512


class StampedLosses:
    """A late stamp may be a loss, or only a sender that will catch up. So samples after one are
    held for a second, and for as long as they are catching up. What stays late was lost.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._due: float | None = None
        self._jitter = _FIRST_JITTER_SECONDS
        self._held: tuple[Samples, Samples] | None = None
        self._stepped_back = (0.0, 0.0)
        self._held_at = self._heard_at = 0.0
        self._newest = 0

    def feed(self, values: Samples, stamps: Samples, now: float) -> list[tuple[int, Samples]]:
        """Runs of samples, each with the number lost before it. `values` has a row per channel.

        Also call it with no samples when a read finds none, so that it stops waiting for a backlog.
        """
        if len(stamps):
            self._heard_at, self._newest = now, len(stamps)
            if self._held is None and self._follows_on_time(stamps):
                return [(0, values)]
        waited = self._held is not None and now - self._held_at >= _LEAST_WAIT_SECONDS
        if self._held is None:
            self._held_at = now
        idle = now - self._heard_at >= _IDLE_SECONDS
        if self._held:
            values, stamps = np.hstack([self._held[0], values]), np.hstack([self._held[1], stamps])
        self._held, runs, lost = None, [], 0
        while len(stamps):
            first = float(np.nan_to_num(stamps[0], posinf=0, neginf=0))
            due = first if self._due is None else self._due
            late = np.nan_to_num(
                stamps - due - np.arange(len(stamps)) / self._rate, posinf=0, neginf=0
            )
            limit = self._limit()
            floor = np.minimum.accumulate(np.minimum(late, 0))
            count = (
                int(np.argmax(late - floor > limit)) if (late - floor > limit).any() else len(late)
            )
            if count == 0:
                hold, least = round(_HOLD_SECONDS * self._rate), float(late.min())
                if least > limit:
                    gained = late[: max(1, len(late) - max(hold, self._newest))].min() - least
                    catching_up = (
                        gained > _CATCHING_UP_SECONDS and len(late) < _MAX_HELD_SECONDS * self._rate
                    )
                    if len(late) < hold or not waited or (catching_up and not idle):
                        self._held = values, stamps
                        break
                    self._due, lost = due + least, self._lost(least)
                    continue
                count = int(np.argmax(late <= limit))
                self._jitter += min(0.2 * float(late[:count].max()), _FIRST_JITTER_SECONDS)
            runs.append((lost, values[:, :count]))
            self._follow(due, float(late[:count].min()), float(late[:count].max()), count)
            values, stamps, lost = values[:, count:], stamps[count:], 0
        return runs

    def _limit(self) -> float:
        """A stamp that is later than this may follow a loss."""
        return max(0.75 / self._rate, 4 * self._jitter)

    def _follows_on_time(self, stamps: Samples) -> bool:
        """Takes the usual short chunk with no late stamp. For so few, numpy is the slower way."""
        if (due := self._due) is None or len(stamps) > _SHORT_CHUNK:
            return False
        late = [stamp - due - n / self._rate for n, stamp in enumerate(stamps.tolist())]
        least, most = min(late), max(late)
        if not math.isfinite(sum(late)) or most - min(least, 0) > self._limit():
            return False
        self._follow(due, least, most, len(late))
        return True

    def _follow(self, due: float, least: float, most: float, count: int) -> None:
        """Learn from `count` samples whose stamps were from `least` to `most` seconds late."""
        seconds = count / self._rate
        size, left = self._stepped_back
        if least < -_STEP_BACK_SECONDS:
            self._stepped_back = (-least, _REMEMBERED_SECONDS)
        else:
            self._stepped_back = (size if left > 0 else 0.0, left - seconds)
            spread = min(max(most, -least), 4 * self._jitter + 1 / self._rate)
            self._jitter += min(0.5, seconds / (1 if spread > self._jitter else 4)) * (
                spread - self._jitter
            )
        drift = least if least < 0 else min(least, 0.02 * seconds)
        self._due = due + seconds + drift

    def _lost(self, seconds: float) -> int:
        """A clock that stepped back and then returned has lost nothing."""
        size, self._stepped_back = self._stepped_back[0], (0.0, 0.0)
        undone = abs(seconds - size) < _STEP_BACK_SECONDS / 2 < size
        return 0 if undone else round(min(seconds, 1e9) * self._rate)
