"""The alarms that nobody has acknowledged, and how long each has waited."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..alarms.shown import ActiveAlarm
from ..alarms.table import ALARMS, Checked
from ..bed.description import BedDescription
from .notification import Notification

_SILENT = {code for code, row in ALARMS.items() if row.rule.silent}
# Every occupied bed has `notify_failing` at once, so one notice is sent in its place.
_NEVER_SENT = {*_SILENT, "notify_failing"}
_OUT_OF_TOUCH = {ALARMS[code].rule.text for code in ("link_lost", "bed_conflict")}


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
    if bed.detail in _OUT_OF_TOUCH:
        # Without its link a bed shows none of the daemon's alarms, but nobody has answered them.
        shown = {alarm.code for alarm in bed.alarms}
        for code, old in before.items():
            if code not in shown and not _is_the_servers(code):
                after[code] = _waiting(old.alarm, bed, old.first_seen, " (last known)")
    return after


def _is_the_servers(code: str) -> bool:
    return code in ALARMS and Checked.SERVER in ALARMS[code].checked


def _waiting(
    alarm: ActiveAlarm, bed: BedDescription, first_seen: float, remark: str = ""
) -> Waiting:
    gives_way = alarm.suspended and alarm.kind == "technical"
    paused = bed.audio_paused_s > 0 and not alarm.sounding
    notification = Notification(
        bed=bed.name,
        code=alarm.code,
        priority=alarm.priority,
        text=alarm.text + (" (has passed)" if alarm.state == "latched" else remark),
        since=alarm.since,
        simulated=bed.simulated,
    )
    return Waiting(alarm, first_seen, gives_way or paused, notification)
