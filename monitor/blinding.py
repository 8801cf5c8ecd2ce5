"""What is left of a blinded recording for those who must not see sleep.

Everything here is a list of what may be shown. So a field, an alarm, a message or an audit action
that is added later stays hidden until it is listed. server/views.py decides who is blinded.
"""

from dataclasses import asdict
from typing import Any

import orjson

from ..dsp import Epoch, Reading
from .alarms.limits import KINDS
from .alarms.shown import ActiveAlarm
from .alarms.table import ALARMS
from .bed.description import BedDescription
from .messages import Message, ReadingMessage, json_text
from .storage.records import AuditEntry, BedsideObservation, CareEvent


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ENVELOPE = _names("type bed recording simulated seq time")
_READING_FIELDS = _ENVELOPE | _names(
    "t night quality quality_code quality_reason mains_hz ecg_status hr"
)
_EPOCH_FIELDS = _ENVELOPE | _names("epoch t quality usable_s missing_s hr")
# Not `events`: that count would rise with each marker of a program that acts on deep sleep.
_BED_FIELDS = _names(
    "type name bed source simulated speed status detail eeg ecg warnings subscribers clock_s lag_s "
    "gaps missing_s recording pseudonym start thresholds sedation audio_paused_s model "
    "night_s seq stay earlier_pseudonym blinded values kept tasks "
    "time night_t edits"
)
_OBSERVATION_FIELDS = _names("id t time observed withdrawn_t")
_SAFETY_ALARMS = {
    "rhythmic_pattern",
    *(code for code, kind in KINDS.items() if kind.for_safety),
    *(code for code, alarm in ALARMS.items() if alarm.rule.kind == "technical"),
}
_SAFETY_LIMITS = tuple(kind.label for kind in KINDS.values() if kind.for_safety)
_AUDIT_ACTIONS = _names(
    "recording_started recording_ended same_patient new_patient audio_paused audio_resumed "
    "limit_changed pseudonym_changed sedation_changed thresholds_changed model_changed "
    "filters_changed observed observation_withdrawn downloaded downloads_unreadable "
    "event_marked note_written event_withdrawn value_entered value_withdrawn levels_posted "
    "task_added task_done task_cancelled blinding_set blinding_lifted version_changed"
)

_NO_READING = asdict(Reading(t=0, state_reason="blinded", idos_status="blinded", hrv_reason=None))
_NO_EPOCH = asdict(Epoch(epoch=0, t=0, hrv_reason=None))


def blind_message(message: Message) -> Message | None:
    """None if nothing of it may be sent. For a `bed` message, use `blind_description`."""
    match message.topic:
        case "reading":
            shown = _only(orjson.loads(message.text), _READING_FIELDS, _NO_READING)
        case "epoch":
            shown = _only(orjson.loads(message.text), _EPOCH_FIELDS, _NO_EPOCH)
        case "waveform":
            return message if orjson.loads(message.text)["channel"] == "ecg" else None
        case "beats" | "heartbeat":
            return message
        case _:
            return None
    return message._replace(text=json_text(shown))


def blind_description(bed: BedDescription) -> BedDescription:
    shown = {name: value for name, value in bed if name in _BED_FIELDS}
    if bed.latest:
        reading = {name: getattr(bed.latest, name) for name in _READING_FIELDS}
        shown["latest"] = ReadingMessage(**_NO_READING | reading)
    shown["observations"] = list(map(blind_observation, bed.observations))
    shown["alarms"] = [alarm for alarm in bed.alarms if is_shown_alarm(alarm)]
    shown["suspended"] = [text for text in bed.suspended if text.startswith(_SAFETY_LIMITS)]
    return BedDescription.model_construct(**shown)


def blind_observation(press: BedsideObservation) -> BedsideObservation:
    return BedsideObservation(**{name: getattr(press, name) for name in _OBSERVATION_FIELDS})


def is_shown_alarm(alarm: ActiveAlarm) -> bool:
    if alarm.code in ALARMS:
        return alarm.code in _SAFETY_ALARMS
    # From a daemon of a later release. To hide an urgent alarm is worse than to unblind a nurse.
    return alarm.kind == "technical" or alarm.priority != "low"


def is_shown_event(event: CareEvent) -> bool:
    """A marker can tell of sleep: a closed-loop program posts one when it finds deep sleep."""
    return event.kind != "marker"


def is_shown_entry(entry: AuditEntry) -> bool:
    return entry.action in _AUDIT_ACTIONS or entry.code in _SAFETY_ALARMS


def _only(body: dict[str, Any], shown: frozenset[str], blank: dict[str, Any]) -> dict[str, Any]:
    return blank | {name: value for name, value in body.items() if name in shown}
