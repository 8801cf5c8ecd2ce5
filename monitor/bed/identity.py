"""Whose signal it is.

The patient is certain only if the same source comes back with the same channels, within a day, to
a data folder that is whole and is no backup. In every other case a new recording starts, which
keeps the safety settings and the alarms, and staff are asked.
"""

import hashlib
import secrets
from copy import deepcopy

from ...hardware.core.source import SourceInfo
from ..clock import Now
from ..notices import say
from ..storage.records import SYSTEM, EarlierRecording, RecordingMetadata, RecordingState
from .recording import Recording

MAX_DOWNTIME_SECONDS = 86400
UNREADABLE = say("doubt_unreadable")
_BACKUP = say("doubt_backup")
FLAWS = {"unreadable": UNREADABLE, "backup": _BACKUP, None: None}


def doubt_about(metadata: RecordingMetadata, info: SourceInfo, away_s: float) -> str | None:
    """Why this source may be another patient's than the recording's, in words for a nurse."""
    known, same_source = metadata.fingerprint, metadata.source_identity == info.identity
    if known and info.fingerprint:
        same_source &= known == salted(info.fingerprint, known.partition(":")[0])
    if not same_source or metadata.source != info.kind:
        return say("doubt_amplifier")
    ours, theirs = (eeg and eeg.without_filters() for eeg in (metadata.eeg, info.eeg))
    if any(info.rates) and any(metadata.signals) and (ours, metadata.ecg) != (theirs, info.ecg):
        return say("doubt_channels")
    return say("doubt_day") if abs(away_s) >= MAX_DOWNTIME_SECONDS else None


def doubt_at_start(last: Recording, flaw: str | None, info: SourceInfo, now: Now) -> str | None:
    if last.state.ended_by == SYSTEM:  # a replay was over, or the next recording was never saved
        return (FLAWS[flaw] or say("doubt_interrupted")) if info.device else None
    if last.state.ended:  # the bed was empty, but may have been taken since a backup
        return _BACKUP if flaw == "backup" else None
    return FLAWS[flaw] or doubt_about(last.metadata, info, last.clock.unwritten_s(now))


def carry_over(
    before: Recording, metadata: RecordingMetadata, state: RecordingState, shift_s: int
) -> None:
    """Give a new recording what `before` had at its second `shift_s`."""
    old, memory = before.state, before.memory
    # If staff answer before the amplifier is back, they mean the one that was known.
    if not any(metadata.signals) and metadata.source_identity == before.metadata.source_identity:
        metadata.eeg, metadata.ecg = before.metadata.signals
        metadata.fingerprint = before.metadata.fingerprint
    state.blinded = old.blinded
    if old.ended_by in (None, SYSTEM):
        state.tasks, state.last_task = old.tasks, old.last_task
        state.inherited_tasks = {task.id for task in old.tasks}
        state.limits, state.sedation, state.thresholds = old.limits, old.sedation, old.thresholds
        state.alarms = deepcopy(old.alarms)
        state.alarms.withdraw("confirm_patient")  # it is asked again, with the new reason
        for alarm in state.alarms.alarms.values():
            alarm.raised_t, alarm.paused = alarm.raised_t - shift_s, False
            if alarm.phase == "acknowledged":  # perhaps for another patient
                alarm.phase = "active"
    # A question that nobody answered is still about the patient who was last known.
    if old.doubt:
        state.earlier = old.earlier and old.earlier.shifted(shift_s)
        return
    state.earlier = EarlierRecording(
        id=before.id,
        stay=old.stay_of(before.id),
        pseudonym=old.pseudonym,
        shift_s=0,
        model=memory and memory.model,
        observations=[each for each in old.observations if each.withdrawn_t is None],
        observed_eeg=memory.observed if memory else {},
        stay_began=(old.earlier and old.earlier.stay_began) or before.metadata.start,
    ).shifted(shift_s)


def salted(fingerprint: bytes, salt: str | None = None) -> str:
    """So short that a great many names and birth dates give the same, and none can be recovered."""
    salt = salt or secrets.token_hex(8)
    return f"{salt}:{hashlib.sha256(salt.encode() + fingerprint).hexdigest()[:6]}"
