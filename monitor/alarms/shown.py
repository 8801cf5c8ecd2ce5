"""Alarms as screens and programs get them, and their one order."""

from datetime import datetime, timedelta

from pydantic import BaseModel, computed_field

from ..clock import Now
from .machine import RANK, AlarmMachine, Kind, Phase, Priority


class ActiveAlarm(BaseModel):
    bed: str
    kind: Kind
    code: str
    priority: Priority
    text: str
    state: Phase
    since: datetime
    suspended: bool
    sounding: bool

    @computed_field
    @property
    def urgency(self) -> int:
        """Highest first: those whose cause is present, by priority, and unanswered ones first."""
        present, unanswered = self.state != "latched", self.state == "active"
        return 100 * present + 10 * RANK[self.priority] + unanswered


def alarms_of(bed: str, machine: AlarmMachine, start: datetime, now: Now) -> list[ActiveAlarm]:
    """`start` is the time at which the machine's clock was zero."""
    alarms = [
        ActiveAlarm(
            bed=bed,
            kind=alarm.kind,
            code=code,
            priority=alarm.priority,
            text=alarm.text,
            state=alarm.phase,
            since=start + timedelta(seconds=alarm.raised_t),
            suspended=alarm.suspended,
            sounding=machine.sounds(code, now.steady),
        )
        for code, alarm in machine.alarms.items()
    ]
    return most_urgent_first(alarms)


def most_urgent_first(alarms: list[ActiveAlarm]) -> list[ActiveAlarm]:
    return sorted(alarms, key=lambda alarm: (-alarm.urgency, alarm.since))
