"""The alarms that nobody has acknowledged, and how long each has waited."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..alarms.shown import ActiveAlarm
from ..alarms.table import SILENT
from ..bed.description import BedDescription
from .notification import Notification

# Every occupied bed has `notify_failing` at once, so one notice is sent in its place.
_NEVER_SENT = {*SILENT, "notify_failing"}


class Waiting(NamedTuple):
    alarm: ActiveAlarm
    first_seen: float
    held: bool
    """Whether it must not be sent just now. Its wait goes on."""
    notification: Notification

    @property
    def key(self) -> tuple[object, ...]:
        """It changes when the alarm is raised anew."""
        return self.alarm.bed, self.alarm.code, self.alarm.since, self.alarm.text


class Unanswered:
    def __init__(self) -> None:
        self._of_bed: dict[str, dict[str, Waiting]] = {}

    def __iter__(self) -> Iterator[Waiting]:
        return (waiting for by_code in self._of_bed.values() for waiting in by_code.values())

    def update(self, beds: Sequence[BedDescription], now: float) -> None:
        self._of_bed = {
            bed.name: _updated(self._of_bed.get(bed.name, {}), bed, now) for bed in beds
        }


def _updated(before: dict[str, Waiting], bed: BedDescription, now: float) -> dict[str, Waiting]:
    after: dict[str, Waiting] = {}
    for alarm in bed.alarms:
        if alarm.state != "acknowledged" and alarm.code not in {*_NEVER_SENT, *after}:
            first_seen = before[alarm.code].first_seen if alarm.code in before else now
            after[alarm.code] = _waiting(alarm, bed, first_seen)
    return after


def _waiting(alarm: ActiveAlarm, bed: BedDescription, first_seen: float) -> Waiting:
    gives_way = alarm.suspended and alarm.kind == "technical"
    paused = bed.audio_paused_s > 0 and not alarm.sounding
    notification = Notification(
        bed=bed.name,
        code=alarm.code,
        priority=alarm.priority,
        text=alarm.text + (" (has passed)" if alarm.state == "latched" else ""),
        since=alarm.since,
        simulated=bed.simulated,
    )
    return Waiting(alarm, first_seen, gives_way or paused, notification)
