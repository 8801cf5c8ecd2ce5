"""What a recording holds besides its signal. These are stored as JSON: fields may only be added."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo

import orjson
from pydantic import AfterValidator, BaseModel, Field

from ...dsp import Night, Thresholds
from ...dsp.eeg.state.observations import ObservedEeg
from ...dsp.eeg.state.terms import Observed, Sedation, State
from ...dsp.resumed import StayObservation
from ...hardware.core.source import KeptChannel, Signal
from ..alarms.limits import Limits
from ..alarms.machine import AlarmMachine

_FirstKind = Literal["turning", "suction", "medication", "noise", "lights_off", "lights_on", "note"]
_LaterKind = Literal["wash", "bloods", "other"]
LATER_KINDS = get_args(_LaterKind)
"""The kinds of care that releases before 0.3 do not know."""
CareKind = Literal[_FirstKind, _LaterKind]
TaskKind = Literal["turning", "suction", "medication", "wash", "bloods", "other"]
EventKind = CareKind | Literal["marker"]
SYSTEM, DEVICE = "(monitor)", "(device)"
"""Who acted, where it was not a person. No account can have these names."""


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (LookupError, OSError):
        raise ValueError("no such time zone") from None


class RecordingMetadata(BaseModel):
    """Fixed when the recording starts."""

    id: str
    bed: str
    created: datetime
    start: datetime
    """The time of the first sample, which for a replay is the file's."""
    source: str
    source_identity: str
    source_offset_s: float
    simulated: bool
    eeg: Signal | None
    ecg: Signal | None
    time_zone: Annotated[str, AfterValidator(_known_zone)]
    night_begin: time
    night_end: time
    fingerprint: str | None = None
    """A salt and a short hash of the source's fingerprint, to notice another patient."""
    on_clock: bool = False
    """Whether the recording's seconds keep to the computer's clock, as a replay's do not."""
    kept: tuple[KeptChannel, ...] = ()
    """Their samples are in the tables `kept0`, `kept1` and so on. The list only grows."""
    version: str | None = None
    """Of the release that started the recording. None before 0.3."""

    @property
    def signals(self) -> tuple[Signal | None, Signal | None]:
        """Both are None until a device has connected."""
        return self.eeg, self.ecg

    def time_of(self, t: float) -> datetime:
        return self.start + timedelta(seconds=t)

    def second_at(self, clock: float, t: int) -> int:
        """The second in which something happens at this time, if the last reading was at `t`."""
        return max(t, int(clock - self.start.timestamp())) if self.on_clock else t

    def night_around(self, t: int) -> tuple[float, float]:
        """The beginning and end of the last night to have begun by second `t`, in seconds."""
        begin, end = self.night.latest(self.time_of(t))
        return (begin - self.start).total_seconds(), (end - self.start).total_seconds()

    @property
    def night(self) -> Night:
        return Night(self.night_begin, self.night_end, ZoneInfo(self.time_zone))


class BedsideObservation(BaseModel):
    """A press of "Awake now" or "Asleep now". Who pressed is in the audit log."""

    id: int
    t: int
    time: datetime
    observed: Observed
    withdrawn_t: int | None = None
    monitor_said: State | None = None
    """The state of the last reading before the press. None if that was not stored."""

    @property
    def monitor_agreed(self) -> bool | None:
        """None if the press was taken back, or the monitor did not know the state."""
        if self.withdrawn_t is not None or self.monitor_said in (None, "unknown"):
            return None
        return (self.monitor_said == "wake") == (self.observed == "awake")

    def counts_at(self, t: int) -> bool:
        return self.t <= t < self.for_processor().end_t

    def for_processor(self) -> StayObservation:
        return StayObservation(self.t, self.observed, self.withdrawn_t)


class Value(BaseModel):
    """A score, a dose or a level in the room."""

    id: int
    t: int
    """Negative if it was back-dated to an earlier recording of the stay."""
    time: datetime
    name: str
    value: float
    unit: str | None
    user: str | None


class Task(BaseModel):
    """Care that can wait. Its times are on the computer's clock, also in a replay."""

    id: int
    kind: TaskKind
    text: str | None
    due: datetime
    added: datetime
    user: str | None


class EarlierRecording(BaseModel):
    """The recording that the bed had before, which may be of the same patient."""

    id: str
    stay: str
    pseudonym: str
    shift_s: int
    """Its second `shift_s` is second 0 of the present recording."""
    model: str | None = None
    observations: list[BedsideObservation] = []
    observed_eeg: dict[int, ObservedEeg | None] = {}
    """Like `observations`, it has the present recording's seconds, which are negative."""
    stay_began: datetime | None = None

    def shifted(self, seconds: int) -> Self:
        """As seen from a recording that starts so much later."""
        observations = [o.model_copy(update={"t": o.t - seconds}) for o in self.observations]
        eeg = {t - seconds: each for t, each in self.observed_eeg.items()}
        update = {"observations": observations, "observed_eeg": eeg}
        return self.model_copy(update={**update, "shift_s": self.shift_s + seconds})


class RecordingState(BaseModel):
    """What staff set for this patient, and the alarms as they stand."""

    pseudonym: str
    limits: Limits
    thresholds: Thresholds | None = None
    sedation: Sedation | None = None
    alarms: AlarmMachine = Field(default_factory=AlarmMachine)
    ended: datetime | None = None
    ended_by: str | None = None
    observations: list[BedsideObservation] = []
    model: str | None = None
    """The label of the model that gives the state. None in recordings from before models."""
    earlier: EarlierRecording | None = None
    doubt: str | None = None
    """Why staff are asked whether the patient is that of `earlier`. None once they have said."""
    set_anew: set[str] = set()
    """The settings and limits that staff have set in this recording, not taken from `earlier`."""
    blinded: bool = False
    tasks: list[Task] = []
    """Those that are still to be done."""
    last_task: int = 0
    """The highest id that a task has had."""
    inherited_tasks: set[int] = set()
    """The ids of those that were added before the question about the patient."""
    withdrawn_events: set[int] = set()
    withdrawn_values: set[int] = set()
    version: str | None = None
    """Of the release that last carried the recording on. None before 0.3."""

    @property
    def continues(self) -> EarlierRecording | None:
        """The recording before this one in the patient's stay."""
        return None if self.doubt else self.earlier

    @property
    def withdrawals(self) -> int:
        """How many presses, events and values have been taken back."""
        presses = sum(each.withdrawn_t is not None for each in self.observations)
        return presses + len(self.withdrawn_events) + len(self.withdrawn_values)

    def restore_from(self, audit: Iterable["AuditEntry"]) -> None:
        """What was blinded stays blinded, and what was taken back does not return."""
        for entry in audit:
            if entry.action in ("blinding_set", "blinding_lifted"):
                self.blinded = entry.action == "blinding_set"
            elif entry.action == "event_withdrawn" and entry.code:
                self.withdrawn_events.add(int(entry.code))
            elif entry.action == "value_withdrawn" and entry.code:
                self.withdrawn_values.add(int(entry.code))

    def stay_of(self, recording: str) -> str:
        """Shared by the recordings of one patient. It is the id of the first."""
        return self.continues.stay if self.continues else recording


class CareEvent(BaseModel):
    t: int
    time: datetime
    kind: EventKind
    text: str | None
    user: str | None
    id: int | None = None
    """Its number in its recording. None only in the answer of a daemon of an earlier release."""

    def as_stored(self) -> str:
        """A kind that an earlier release would refuse is a note to it, and is kept in `later`."""
        if self.kind not in LATER_KINDS:
            return self.model_dump_json()
        note = self.model_dump(mode="json") | {"kind": "note", "text": self.described()}
        return orjson.dumps(note | {"later": {"kind": self.kind, "text": self.text}}).decode()

    @classmethod
    def from_stored(cls, number: int, text: str) -> Self:
        event = cls.model_validate_json(text)
        if '"later":' in text and isinstance(later := orjson.loads(text).get("later"), dict):
            event = cls.model_validate(dict(event) | later)
        event.id = number
        return event

    def described(self) -> str:
        return f"{self.kind}: {self.text}" if self.text else self.kind

    def without_free_text(self) -> Self:
        code = self.text if self.kind == "marker" else None
        return self.model_copy(update={"text": code, "user": None})


class AuditEntry(BaseModel):
    time: datetime
    """On the wall clock, where `t` is on the recording's."""
    t: int
    user: str
    action: str
    code: str | None = None
    detail: str | None = None
