"""What each of staff's commands does to a recording."""

from typing import Any

from pydantic import ValidationError

from ...dsp.eeg.state.terms import Observed
from ..alarms.limits import Limit, Limits, describe
from ..alarms.table import ALARMS, NEED_THE_STATE
from ..clock import Now
from ..config import explain
from ..storage.records import BedsideObservation
from .commands import (
    Acknowledge,
    ChangeLimits,
    ConflictError,
    InvalidError,
    Mark,
    NotFoundError,
    Observe,
    PauseAudio,
    RecordingCommand,
    Settings,
    Withdraw,
)
from .recording import MAX_EVENTS, Recording

MAX_OBSERVATIONS = 1000


def apply(command: RecordingCommand, recording: Recording, user: str, now: Now) -> None:
    """A command that is refused raises an error, and changes nothing."""
    alarms = recording.state.alarms
    match command:
        case Acknowledge():
            check_code(command.code, *alarms.alarms)
            recording.note_alarms(user, alarms.acknowledge(command.code))
        case PauseAudio():
            alarms.pause_audio(now.steady, on=command.on)
            recording.audit(user, "audio_paused" if command.on else "audio_resumed")
        case ChangeLimits():
            _change_limits(recording, user, command.changes)
        case Mark():
            if recording.events >= MAX_EVENTS:
                raise ConflictError(f"a recording holds {MAX_EVENTS} events. Start a new one")
            recording.mark(user, command.kind, command.text or None)
        case Observe():
            _observe(recording, user, command.observed)
        case Withdraw():
            _withdraw(recording, user, command.observation)
        case Settings():
            _change_settings(recording, user, command)


def check_code(code: str | None, *raised: str) -> None:
    """An alarm that has just ended is no mistake. Another release may have `raised` other codes."""
    if code not in (None, *ALARMS, *raised):
        raise NotFoundError(f"there is no alarm {code!r}. There are {', '.join(ALARMS)}")


def _change_limits(recording: Recording, user: str, changes: dict[str, dict[str, Any]]) -> None:
    state = recording.state
    try:
        limits = state.limits.changed(changes)
    except ValidationError as error:
        raise InvalidError(explain(error, Limits)) from None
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
        for code in NEED_THE_STATE if state.sedation else ():
            recording.note_alarms(user, state.alarms.withdraw(code))
    new = settings.thresholds and settings.thresholds.thresholds()
    if "thresholds" in sent and new != state.thresholds:
        state.thresholds = new
        detail = f"wake over {new.wake:g}, deep under {new.deep:g}" if new else "automatic"
        recording.audit(user, "thresholds_changed", detail=detail)


def _observe(recording: Recording, user: str, observed: Observed) -> None:
    state, t = recording.state, recording.t
    if len(state.observations) >= MAX_OBSERVATIONS:
        raise ConflictError(f"a recording holds {MAX_OBSERVATIONS} observations. Start a new one")
    # A second press within one second of signal corrects the first.
    for earlier in state.observations:
        if earlier.t == t and earlier.counts_at(t):
            _withdraw(recording, user, earlier.id)
    number = len(state.observations) + 1
    new = BedsideObservation(id=number, t=t, time=recording.time_of(t), observed=observed)
    state.observations = [*state.observations, new]
    recording.audit(user, "observed", str(number), observed)


def _withdraw(recording: Recording, user: str, number: int) -> None:
    observations = list(recording.state.observations)
    if not (0 < number <= len(observations) and observations[number - 1].counts_at(recording.t)):
        raise ConflictError(f"no observation {number} counts just now")
    old = observations[number - 1]
    observations[number - 1] = old.model_copy(update={"withdrawn_t": recording.t})
    recording.state.observations = observations
    recording.audit(user, "observation_withdrawn", str(number), old.observed)
