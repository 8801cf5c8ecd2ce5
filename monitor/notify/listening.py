"""Which beds have no screen that could sound their alarms."""

import math
from collections.abc import Sequence

from ..bed.description import BedDescription

_REPORT_SECONDS = 15
_UNHEARD_SECONDS = 60
_REPLAYS = ("edf", "xdf")


class Listening:
    def __init__(self) -> None:
        self._reported: dict[str | None, float] = {None: -math.inf}
        """When a screen last said that it can sound for this bed, or with None for all."""
        self._occupied_since: dict[str, float] = {}

    def update(self, beds: Sequence[BedDescription], now: float) -> None:
        names = (None, *(bed.name for bed in beds))
        self._reported = {name: self._reported.get(name, -math.inf) for name in names}
        self._occupied_since = {
            bed.name: self._occupied_since.get(bed.name, now) for bed in beds if _has_patient(bed)
        }

    def hear(self, bed: str | None, now: float) -> None:
        if bed in self._reported:  # made-up names must not fill the memory
            self._reported[bed] = now

    def has_screen(self, bed: str, now: float) -> bool:
        return now - self._last_report(bed) <= _REPORT_SECONDS

    def unheard(self, now: float) -> list[str]:
        return [
            bed
            for bed, since in self._occupied_since.items()
            if now - max(since, self._last_report(bed)) >= _UNHEARD_SECONDS
        ]

    def _last_report(self, bed: str) -> float:
        return max(self._reported[None], self._reported.get(bed, -math.inf))


def _has_patient(bed: BedDescription) -> bool:
    is_replay = bed.source in _REPLAYS or bed.speed != 1
    return bed.recording is not None and not (bed.simulated or is_replay)
