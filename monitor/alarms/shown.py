"""Alarms as screens and programs get them, and their one order."""

from datetime import datetime, timedelta
from functools import lru_cache

from pydantic import BaseModel, computed_field

from ..clock import Now
from ..notices import Notice, Params, notice_of, params_in
from .limits import KINDS, NO_BEATS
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

    @computed_field
    @property
    def params(self) -> Params:
        """What a screen needs besides the code to give `text` in another language."""
        return alarm_params(self.code, self.text)


@lru_cache(256)
def alarm_params(code: str, text: str) -> Params:
    """Also for the code and detail of an audit entry."""
    if code in KINDS:
        limit = text.removesuffix(NO_BEATS)
        return limit_notice(limit).params | ({"variant": "no_beats"} if limit != text else {})
    if code == "confirm_patient":
        return {"variant": notice_of(text.partition("? ")[2], "other").code}
    one_signal = params_in(text, "No {signal} data from the source")
    return {"variant": str(one_signal["signal"]).lower()} if one_signal else {}


@lru_cache(256)
def limit_notice(text: str) -> Notice:
    """Of a limit in words. Its code is the alarm's."""
    for code, kind in KINDS.items():
        if params := params_in(text, kind.sentence):
            return Notice(code=code, params=params, text=text)
    return notice_of(text, "other")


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
