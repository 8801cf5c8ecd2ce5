"""The life of a bed's alarms, with no I/O and no clock of its own.

It is modelled on the conventions of IEC 60601-1-8 as monitor makers describe them. One rule
is added: an acknowledgement or a pause covers only what was true when it was given.
"""

import math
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
    silent: bool = False
    worse: float = math.inf
    """By this factor a finding's `severity` must grow to be a new alarm."""


class Finding(NamedTuple):
    """A condition that holds, for an alarm that has several causes or degrees."""

    causes: frozenset[str] = frozenset()
    severity: float = 0.0
    text: str | None = None
    """In place of the rule's."""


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
    silent: bool = False
    paused: bool = False
    causes: frozenset[str] = frozenset()
    severity: float = 0.0
    """With `causes`, what staff have been told. Anything beyond it is a new alarm."""


@dataclass(slots=True)
class AlarmMachine:
    alarms: dict[str, Alarm] = field(default_factory=dict)
    paused_until: float = 0.0
    changing_since: dict[str, float] = field(default_factory=dict)

    def is_present(self, code: str) -> bool:
        return code in self.alarms and self.alarms[code].phase != "latched"

    def observe(
        self, code: str, rule: Rule, condition: Finding | bool | None, t: float
    ) -> AlarmChanged | None:
        """`condition` is None while it cannot be judged, and then the alarm does not end."""
        finding = Finding() if condition is True else condition or None
        alarm = self.alarms[code] if self.is_present(code) else None
        if alarm:
            alarm.suspended = condition is None
        # A further cause is told at once, since its own condition has waited already.
        delay = 0 if alarm and finding and finding.causes - alarm.causes else rule.delay
        news = finding and not (alarm and _update_if_covered(alarm, finding, rule))
        gone = alarm and condition is False
        if not self._has_lasted(code, bool(news), delay, t):
            finding = None
        if self._has_lasted(f"{code} gone", bool(gone), rule.clear_delay, t):
            return self._apply(code, "gone" if rule.kind == "technical" else "gone, latching")
        if finding is None:
            return None
        text = finding.text or rule.text
        self.alarms[code] = Alarm(
            *(rule.kind, rule.priority, text, "active", t),
            silent=rule.silent,
            causes=finding.causes,
            severity=finding.severity,
        )
        return AlarmChanged(code, "raised", text)

    def acknowledge(self, code: str | None) -> list[AlarmChanged]:
        """One alarm, or all."""
        chosen = [each for each in self.alarms if code in (None, each)]
        return [change for each in chosen if (change := self._apply(each, "acknowledge"))]

    def withdraw(self, code: str) -> list[AlarmChanged]:
        """The alarm was switched off."""
        self.changing_since.pop(code, None)
        self.changing_since.pop(f"{code} gone", None)
        alarm = self.alarms.pop(code, None)
        return [AlarmChanged(code, "cleared", alarm.text)] if alarm else []

    def pause_audio(self, now: float, *, on: bool = True) -> None:
        """Silence the alarms that are active. Any new one still sounds."""
        self.paused_until = (now + PAUSE_SECONDS) * on
        for alarm in self.alarms.values():
            alarm.paused = on and alarm.phase == "active"

    def pause_left(self, now: float) -> float:
        left = self.paused_until - now
        return left if 0 < left <= PAUSE_SECONDS else 0.0  # a clock set back must not prolong it

    def sounds(self, code: str, now: float) -> bool:
        """A patient alarm goes on while its value is unknown. A technical one gives way."""
        alarm = self.alarms[code]
        gives_way = alarm.suspended and alarm.kind == "technical"
        paused = alarm.paused and self.pause_left(now)
        return alarm.phase == "active" and not (alarm.silent or gives_way or paused)

    def _has_lasted(self, key: str, holds: bool, seconds: float, t: float) -> bool:
        if holds and t - self.changing_since.setdefault(key, t) < seconds:
            return False
        self.changing_since.pop(key, None)
        return holds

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


def _update_if_covered(alarm: Alarm, finding: Finding, rule: Rule) -> bool:
    """Whether the finding is nothing new. The alarm forgets causes that have passed."""
    if finding.causes <= alarm.causes:
        alarm.causes, alarm.text = finding.causes, finding.text or rule.text
    # Until staff answer, the alarm sounds anyway, and their answer is to the present value.
    if (alarm.phase == "active" and not alarm.paused) or not alarm.severity:
        alarm.severity = finding.severity
    worse = finding.severity > alarm.severity * rule.worse
    return finding.causes == alarm.causes and not worse
