"""The life of a bed's alarms, with no I/O and no clock of its own.

It is modelled on the conventions of IEC 60601-1-8 as monitor makers describe them.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Kind = Literal["technical", "physiological"]
Priority = Literal["low", "medium", "high"]
Phase = Literal["active", "acknowledged", "latched"]
Change = Literal["raised", "cleared", "latched", "acknowledged", "reset"]

PAUSE_SECONDS = 120
RANK: dict[Priority, int] = {"low": 1, "medium": 2, "high": 3}

# A condition that has held for its delay makes an alarm active, from nothing or from latched.
_Input = Literal["gone", "gone, latching", "acknowledge"]
_NEXT: dict[tuple[Phase, _Input], tuple[Phase | None, Change]] = {
    ("active", "gone"): (None, "cleared"),
    ("active", "gone, latching"): ("latched", "latched"),
    ("active", "acknowledge"): ("acknowledged", "acknowledged"),
    ("acknowledged", "gone"): (None, "cleared"),
    ("acknowledged", "gone, latching"): (None, "cleared"),
    ("latched", "acknowledge"): (None, "reset"),
}


class Rule(NamedTuple):
    kind: Kind
    priority: Priority
    text: str
    delay: float = 0
    """How long the condition must hold before the alarm is raised."""
    clear_delay: float = 0
    """How long it must be gone before the alarm ends."""


class AlarmChanged(NamedTuple):
    code: str
    change: Change
    text: str


@dataclass(slots=True)
class Alarm:
    kind: Kind
    priority: Priority
    text: str
    phase: Phase
    raised_t: float
    suspended: bool = False


@dataclass(slots=True)
class AlarmMachine:
    alarms: dict[str, Alarm] = field(default_factory=dict)
    paused_until: float = 0.0
    paused_rank: int = 0
    changing_since: dict[str, float] = field(default_factory=dict)

    def is_present(self, code: str) -> bool:
        return code in self.alarms and self.alarms[code].phase != "latched"

    def observe(
        self, code: str, rule: Rule, condition: bool | None, t: float
    ) -> AlarmChanged | None:
        """`condition` is None while it cannot be judged: then nothing is raised, nothing ends."""
        present = self.is_present(code)
        if code in self.alarms:
            self.alarms[code].suspended = present and condition is None
        if condition is None or condition == present:
            self.changing_since.pop(code, None)
            return None
        since = self.changing_since.setdefault(code, t)
        if t - since < (rule.delay if condition else rule.clear_delay):
            return None
        del self.changing_since[code]
        if not condition:
            return self._apply(code, "gone" if rule.kind == "technical" else "gone, latching")
        self.alarms[code] = Alarm(rule.kind, rule.priority, rule.text, "active", t)
        return AlarmChanged(code, "raised", rule.text)

    def acknowledge(self, code: str | None) -> list[AlarmChanged]:
        """One alarm, or all."""
        chosen = [each for each in self.alarms if code in (None, each)]
        return [change for each in chosen if (change := self._apply(each, "acknowledge"))]

    def withdraw(self, code: str) -> list[AlarmChanged]:
        """The alarm was switched off."""
        self.changing_since.pop(code, None)
        alarm = self.alarms.pop(code, None)
        return [AlarmChanged(code, "cleared", alarm.text)] if alarm else []

    def pause_audio(self, now: float, *, on: bool = True) -> None:
        """Silence the alarms that are active. A new one of higher priority still sounds."""
        active = (RANK[alarm.priority] for alarm in self.alarms.values() if alarm.phase == "active")
        self.paused_until, self.paused_rank = (now + PAUSE_SECONDS) * on, max(active, default=0)

    def pause_left(self, now: float) -> float:
        left = self.paused_until - now
        return left if 0 < left <= PAUSE_SECONDS else 0.0  # a clock set back must not prolong it

    def sounds(self, code: str, now: float) -> bool:
        alarm = self.alarms[code]
        paused = self.pause_left(now) and RANK[alarm.priority] <= self.paused_rank
        return alarm.phase == "active" and not alarm.suspended and not paused

    def _apply(self, code: str, happened: _Input) -> AlarmChanged | None:
        alarm = self.alarms[code]
        if (alarm.phase, happened) not in _NEXT:
            return None
        phase, change = _NEXT[alarm.phase, happened]
        if phase is None:
            del self.alarms[code]
        else:
            alarm.phase = phase
        return AlarmChanged(code, change, alarm.text)
