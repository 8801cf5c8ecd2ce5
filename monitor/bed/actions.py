"""What each of staff's commands does to a recording."""

from dataclasses import asdict

from pydantic import ValidationError

from ...dsp.eeg.state.terms import Observed
from ..alarms.limits import KINDS, Limit, Limits, describe
from ..alarms.table import ALARMS
from ..clock import Now
from ..config import PaperMode, RecordingDefaults
from ..refusals import refusal_of
from ..storage.records import BedsideObservation
from . import commands, entries, tasks
from .commands import Answer, ConflictError, InvalidError, NotFoundError, RecordingCommand, Settings
from .recording import Recording

MAX_OBSERVATIONS = 1000


def apply(
    command: RecordingCommand, recording: Recording, ward: RecordingDefaults, user: str, now: Now
) -> Answer | None:
    """A command that is refused raises an error, and changes nothing."""
    state, about = recording.state, recording.metadata
    match command:
        case commands.Acknowledge():
            check_code(command.code, *state.alarms.alarms)
            recording.note_alarms(user, state.alarms.acknowledge(command.code))
        case commands.PauseAudio():
            state.alarms.pause_audio(now.steady, on=command.on)
            recording.audit(user, "audio_paused" if command.on else "audio_resumed")
        case commands.ChangeLimits():
            try:
                _use_limits(recording, user, state.limits.changed(command.changes))
            except ValidationError as error:
                refusal = refusal_of(error.errors()[0])
                raise InvalidError(str(refusal), refusal.code, **refusal.params) from None
            state.set_anew |= command.changes.keys()
        case commands.Mark():
            return entries.mark(recording, user, command.kind, command.text, now)
        case commands.PostMarker():
            return entries.post_marker(recording, user, command, now)
        case commands.WithdrawEvent():
            entries.withdraw_event(recording, user, command.event)
        case commands.AddValues():
            return entries.add_values(recording, user, command.values, now)
        case commands.WithdrawValue():
            entries.withdraw_value(recording, user, command.value, now)
        case commands.AddTask():
            return tasks.add(recording, user, command, now)
        case commands.FinishTask():
            return tasks.finish(recording, user, command.task, now)
        case commands.CancelTask():
            tasks.cancel(recording, user, command.task)
        case commands.Observe():
            _observe(recording, user, command.observed)
        case commands.Withdraw():
            _withdraw(recording, user, command.observation)
        case Settings():
            _change_settings(recording, user, command)
            state.set_anew |= command.model_fields_set
        case commands.Confirm():
            if not state.doubt:
                raise ConflictError.of("no_doubt", bed=about.bed)
            state.doubt = None
            recording.audit(user, "same_patient" if command.same_patient else "new_patient")
            if command.same_patient:
                _join_stay(recording)
            else:
                _start_stay(recording, ward, user)
    return None


def check_code(code: str | None, *raised: str) -> None:
    """An alarm that has just ended is no mistake. Another release may have `raised` other codes."""
    if code not in (None, *ALARMS, *raised):
        raise NotFoundError.of("no_such_alarm", alarm=str(code), alarms=", ".join(ALARMS))


def _join_stay(recording: Recording) -> None:
    if earlier := (state := recording.state).earlier:
        numbered = enumerate(earlier.observations, len(state.observations) + 1)
        carried = [each.model_copy(update={"id": number}) for number, each in numbered]
        state.pseudonym, state.observations = earlier.pseudonym, [*state.observations, *carried]
        recording.joined = True


def _start_stay(recording: Recording, ward: RecordingDefaults, user: str) -> None:
    state, paper = recording.state, ward.thresholds and PaperMode(**asdict(ward.thresholds))
    state.earlier = None
    # What staff have set since the question came is meant for the patient who is there now.
    kept = {code: limit for code, limit in state.limits if code in state.set_anew}
    _use_limits(recording, user, ward.limits.model_copy(update=kept))
    reset = {"sedation": None, "thresholds": paper, "blinded": False}
    settings = {name: value for name, value in reset.items() if name not in state.set_anew}
    _change_settings(recording, user, Settings.model_validate(settings))
    for task in state.tasks:
        if task.id in state.inherited_tasks:
            tasks.cancel(recording, user, task.id)
    for code, alarm in list(state.alarms.alarms.items()):
        if alarm.kind == "physiological" and alarm.raised_t <= 0:  # the previous patient's
            recording.note_alarms(user, state.alarms.withdraw(code))


def _use_limits(recording: Recording, user: str, limits: Limits) -> None:
    state = recording.state
    for (code, old), (_, new) in zip(state.limits, limits, strict=True):
        if old != new:
            detail = f"{_in_words(code, old)} → {_in_words(code, new)}"
            recording.audit(user, "limit_changed", code, detail)
            # The alarm was about the old limit. The new one raises its own.
            recording.note_alarms(user, state.alarms.withdraw(code))
    state.limits = recording.situation.limits = limits


def _in_words(code: str, limit: Limit) -> str:
    return (
        f"{describe(code, limit)}, {'on' if limit.enabled else 'off'}, delay {limit.delay_s} s, "
        f"hysteresis {limit.hysteresis_percent:g}%"
    )


def _change_settings(recording: Recording, user: str, settings: Settings) -> None:
    state, sent = recording.state, settings.model_fields_set
    if settings.pseudonym and settings.pseudonym != state.pseudonym:
        state.pseudonym = settings.pseudonym
        recording.audit(user, "pseudonym_changed")
    if "sedation" in sent and settings.sedation != state.sedation:
        state.sedation = settings.sedation
        recording.audit(user, "sedation_changed", detail=state.sedation or "none")
        # These would be suspended from now on, and so could never end.
        for code, kind in KINDS.items():
            if state.sedation and kind.needs_state:
                recording.note_alarms(user, state.alarms.withdraw(code))
    new = settings.thresholds and settings.thresholds.thresholds()
    if "thresholds" in sent and new != state.thresholds:
        state.thresholds = new
        detail = f"wake over {new.wake:g}, deep under {new.deep:g}" if new else "automatic"
        recording.audit(user, "thresholds_changed", detail=detail)
    if "blinded" in sent and settings.blinded != state.blinded:
        state.blinded = recording.situation.blinded = settings.blinded
        recording.audit(user, "blinding_set" if state.blinded else "blinding_lifted")
        for code, kind in KINDS.items():
            if state.blinded and not kind.for_safety:
                recording.note_alarms(user, state.alarms.withdraw(code))


def _observe(recording: Recording, user: str, observed: Observed) -> None:
    state, t = recording.state, recording.t
    if len(state.observations) >= MAX_OBSERVATIONS:
        raise ConflictError.of("recording_full")
    # A second press within one second of signal corrects the first.
    for earlier in state.observations:
        if earlier.t == t and earlier.counts_at(t):
            _withdraw(recording, user, earlier.id)
    number, time = len(state.observations) + 1, recording.metadata.time_of(t)
    said = reading.state if (reading := recording.situation.reading) else None
    new = BedsideObservation(id=number, t=t, time=time, observed=observed, monitor_said=said)
    state.observations = [*state.observations, new]
    recording.audit(user, "observed", str(number), observed)


def _withdraw(recording: Recording, user: str, number: int) -> None:
    observations = list(recording.state.observations)
    old = observations[number - 1] if 0 < number <= len(observations) else None
    if old is None or old.withdrawn_t is not None or old.t > recording.t:
        raise ConflictError.of("no_such_press")
    observations[number - 1] = old.model_copy(update={"withdrawn_t": recording.t})
    recording.state.observations = observations
    recording.audit(user, "observation_withdrawn", str(number), old.observed)
