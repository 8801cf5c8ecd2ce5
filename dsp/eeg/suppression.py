"""The suppression ratio: the share of the last 63 s in which the EEG was all but silent."""

import math
from collections import deque

from .quality import DEAD, Fault

_WINDOW_SECONDS = 63
_ENTER, _LEAVE = 0.15, 0.05


class Suppression:
    """One flat stretch is a lead coming off. Several, between clean EEG, are burst suppression."""

    def __init__(self) -> None:
        self._shares: deque[float] = deque(maxlen=_WINDOW_SECONDS)
        self._flat: deque[bool] = deque(maxlen=_WINDOW_SECONDS)
        self._onsets: deque[bool] = deque(maxlen=_WINDOW_SECONDS)
        self._recent: deque[float] = deque(maxlen=5)
        self._before: deque[Fault | None] = deque(["missing"], maxlen=3)
        self._present = False

    def add(self, share: float, fault: Fault | None, *, recovering: bool) -> tuple[float, bool]:
        """The ratio (NaN without EEG), and whether suppression rules out sleep."""
        # An amplifier that a movement has saturated also goes flat for a while.
        onset = fault == "flat" and self._before[-1] is None and set(self._before) <= {None, "flat"}
        onset &= not recovering
        self._onsets.append(onset)
        self._flat.append(onset or (fault == "flat" and bool(self._flat) and self._flat[-1]))
        self._before.append(fault)
        self._shares.append(0.0 if fault in DEAD or recovering else share)
        self._recent.append(self._shares[-1])

        recurring = self._onsets.count(True) > 1
        seconds = sum(self._shares) + (self._flat.count(True) if recurring else 0)
        lasting = seconds / _WINDOW_SECONDS > (_LEAVE if self._present else _ENTER)
        self._present = lasting or sum(self._recent) > 3.5
        if fault in DEAD and not (recurring and self._flat[-1]):
            return math.nan, False
        return min(1.0, seconds / len(self._shares)), self._present
