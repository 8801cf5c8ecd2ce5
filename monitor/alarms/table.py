"""Every alarm: when it is checked, what it says, and its condition.

A condition gives None while it cannot be judged, which suspends its alarm.
"""

import logging
from collections.abc import Callable
from enum import Flag, auto
from typing import NamedTuple

from ...dsp import Reading
from ...dsp.eeg.quality import DEAD, MAINS_STRONG_QUALITY, USABLE, Fault
from .limits import KINDS, NO_BEATS, LimitKind, describe
from .machine import AlarmChanged, Finding, Kind, Priority, Rule
from .situation import Situation

_NO_DATA = "No data from the source"

log = logging.getLogger(__name__)


class Checked(Flag):
    READING = auto()
    """With each reading, and while none come."""
    BED = auto()
    """Twice a second, where the bed's source is."""
    SERVER = auto()
    """Twice a second, by a server about a bedside daemon."""


class Condition(NamedTuple):
    checked: Checked
    rule: Rule
    holds: Callable[[Situation], Finding | bool | None]


def _technical(
    checked: Checked,
    priority: Priority,
    text: str,
    holds: Callable[[Situation], Finding | bool | None],
    delays: tuple[float, float] = (0, 0),
) -> Condition:
    return Condition(checked, Rule("technical", priority, text, *delays), holds)


def _signal(
    priority: Priority,
    text: str,
    holds: Callable[[Reading, Situation], Finding | bool | None],
    delays: tuple[float, float],
    kind: Kind = "technical",
) -> Condition:
    rule = Rule(kind, priority, text, *delays)
    return Condition(Checked.READING, rule, lambda s: holds(s.reading, s) if s.reading else None)


def _limit(code: str, kind: LimitKind) -> Condition:
    """Staff set the limit, from which the rule gets its text and delay."""

    def beyond(reading: Reading, s: Situation) -> Finding | bool | None:
        limit, present = s.limits.of(code), s.machine.is_present(code)
        if (value := kind.measure(reading, s.night_s)) is None:
            # A heart that was too slow or too fast, and whose beats are lost, may have stopped.
            if present and kind.priority == "high" and s.machine.is_present("ecg_lead_off"):
                text = describe(code, limit) + NO_BEATS
                return Finding(frozenset(["no beats"]), text=text)
            return None
        margin = limit.hysteresis_percent / 100 if present else 0
        if kind.above:
            return value > limit.value * (1 - margin) and Finding(severity=value / limit.value)
        severity = limit.value / max(value, kind.least / 10)
        return value < limit.value * (1 + margin) and Finding(severity=severity)

    condition = _signal(kind.priority, "", beyond, (0, 30), "physiological")
    return condition._replace(rule=condition.rule._replace(silent=kind.silent, worse=kind.worse))


def _no_data(s: Situation) -> Finding | bool:
    if s.stalled:
        return Finding(frozenset(["EEG", "ECG", "source"]), text=_NO_DATA)
    text = f"No {min(s.missing)} data from the source" if len(s.missing) == 1 else _NO_DATA
    return bool(s.missing) and Finding(s.missing, text=text)


def _doubt(s: Situation) -> Finding | bool:
    return bool(s.doubt) and Finding(text=f"Is this the same patient? {s.doubt}")


def _has_fault(fault: Fault) -> Callable[[Reading, Situation], bool | None]:
    return lambda r, _: None if r.quality_code == "missing" else r.quality_code == fault


def _interference(_: Reading, s: Situation) -> bool:
    return s.interference_share > (0.15 if s.machine.is_present("interference") else 0.4)


def _poor_signal(_: Reading, s: Situation) -> bool:
    return s.poor_share > (0.25 if s.machine.is_present("poor_signal") else 0.6)


def _mains(r: Reading, s: Situation) -> bool | None:
    if s.poor_now or s.signal_absent:
        return None
    return r.quality_code == "mains" and USABLE <= (r.quality or 0) <= MAINS_STRONG_QUALITY


def _no_heartbeats(r: Reading, _: Situation) -> bool | None:
    return None if r.ecg_status == "missing" else r.ecg_status in ("flat", "no_beats")


def _rhythmic(r: Reading, _: Situation) -> bool | None:
    return r.state_reason == "rhythmic_pattern" or (None if r.quality_code in DEAD else False)


_BED, _SERVER = Checked.BED, Checked.SERVER
# The pairs of numbers are the seconds that a condition must hold, and must be gone.
# fmt: off
ALARMS: dict[str, Condition] = {
    "lead_off": _signal(
        "medium", "EEG lead off: check the electrodes", _has_fault("flat"), (7, 10)),
    "frozen": _signal(
        "medium", "EEG frozen: restart the amplifier", _has_fault("frozen"), (5, 15)),
    "bridged": _signal(
        "medium", "EEG electrodes joined: clean and dry the skin between them",
        _has_fault("bridged"), (7, 30)),
    "interference": _signal(
        "low", "A device disturbs the EEG: move it or its cables away", _interference, (5, 30)),
    "poor_signal": _signal("low", "Poor EEG signal: check the electrodes", _poor_signal, (10, 30)),
    "mains": _signal("low", "Strong mains interference: check the electrodes", _mains, (30, 60)),
    "ecg_lead_off": _signal(
        "low", "No heartbeats found: check the ECG leads", _no_heartbeats, (5, 10)),
    # A pattern waxes and wanes, and must not raise a new alarm each time.
    "rhythmic_pattern": _signal(
        "medium", "Unusual rhythmic EEG: look at the patient", _rhythmic, (45, 120),
        "physiological"),

    **{code: _limit(code, kind) for code, kind in KINDS.items()},

    "no_data": _technical(_BED | Checked.READING, "medium", _NO_DATA, _no_data),
    "confirm_patient": _technical(_BED, "medium", "Is this the same patient?", _doubt),
    "too_fast": _technical(
        _BED, "medium", "Samples come too fast: check the amplifier's rate",
        lambda s: s.pace_fault == "too_fast"),
    "too_slow": _technical(
        _BED, "medium", "Samples come late: check the rate and the computer",
        lambda s: s.pace_fault == "too_slow"),
    "storage_failing": _technical(
        _BED, "medium", "The recording is not being saved", lambda s: s.storage_failing),
    "storage_low": _technical(_BED, "low", "The disk is nearly full", lambda s: s.storage_low),
    "bed_failed": _technical(
        _BED, "medium", "This bed's monitoring failed and is restarting", lambda s: s.bed_failed),
    "monitor_fault": _technical(
        _BED, "low", "A part of the monitor failed and is restarting",
        lambda s: s.shared_part_failed),
    "notify_failing": _technical(
        _BED | _SERVER, "low", "Alarms are not reaching a pager or phone",
        lambda s: s.notify_failing),
    "bed_conflict": _technical(
        _BED | _SERVER, "medium", "Two programs claim this bed: stop one",
        lambda s: s.claimed_twice),

    # A link that comes and goes must not sound again each time, once it is acknowledged.
    "link_lost": _technical(
        _SERVER, "medium", "No link to the bedside", lambda s: s.link_lost, (0, 3)),
    "link_behind": _technical(
        _SERVER, "low", "The readings from the bedside are delayed",
        lambda s: s.copy_behind, (15, 0)),
    "server_storage_failing": _technical(
        _SERVER, "medium", "The server's copy is not being saved", lambda s: s.storage_failing),
    "server_storage_low": _technical(
        _SERVER, "low", "The server's disk is nearly full", lambda s: s.storage_low),
    "server_fault": _technical(
        _SERVER, "low", "A part of the server failed and is restarting",
        lambda s: s.bed_failed or s.shared_part_failed),
}
# fmt: on
SILENT = frozenset(code for code, row in ALARMS.items() if row.rule.silent)
_CHECKED = {when: {c: row for c, row in ALARMS.items() if when in row.checked} for when in Checked}


def check(when: Checked, situation: Situation, t: float) -> list[AlarmChanged]:
    """Bring the situation's alarms up to date. Delays are counted on the clock of `t`."""
    changes, machine = [], situation.machine
    for code, (_, rule, holds) in _CHECKED[when].items():
        limit = situation.limits.of(code) if code in KINDS else None
        if limit and (not limit.enabled or situation.hides(code)):
            continue
        condition = holds(situation)
        # Nearly always there is no condition and no alarm, and so nothing to observe.
        if condition or code in machine.alarms or code in machine.changing_since:
            if limit:
                rule = rule._replace(text=describe(code, limit), delay=limit.delay_s)
            if change := machine.observe(code, rule, condition, t):
                changes.append(change)
    return changes


def suspended_limits(situation: Situation) -> list[str]:
    """In words, the limits that are switched on and cannot be judged."""
    return [
        describe(code, limit)
        for code in KINDS
        if (limit := situation.limits.of(code)).enabled
        and not situation.hides(code)
        and ALARMS[code].holds(situation) is None
    ]


def log_change(bed: str, alarm: AlarmChanged) -> None:
    level = logging.WARNING if alarm.change == "raised" else logging.INFO
    log.log(level, "bed %s: alarm %s %s: %s", bed, *alarm)
