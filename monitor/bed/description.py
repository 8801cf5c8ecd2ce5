"""A bed as screens and programs see it at one moment."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, computed_field

from ...dsp import Thresholds
from ...dsp.eeg.state.terms import Sedation
from ...hardware.core.source import KeptChannel, Signal, SourceInfo
from ..alarms.measures import has_slept_little
from ..alarms.shown import ActiveAlarm, alarms_of, limit_notice
from ..alarms.table import ALARMS, suspended_limits
from ..clock import Now
from ..messages import READING_MESSAGE, Message, ReadingMessage, Status, json_text
from ..names import ID_PATTERN
from ..notices import Notice, notice_of, say
from ..storage.records import BedsideObservation, Value
from .core import BedCore
from .recording import Recording
from .tasks import WaitingTask, is_awake_for_tasks, waiting

_NOTICED_SECONDS = 60
_LISTED_OBSERVATIONS = 12


class Agreement(BaseModel):
    """How often the monitor had said what staff then pressed, over the patient's stay."""

    agreed: int
    compared: int


class BedDescription(BaseModel):
    type: Literal["bed"] = "bed"
    name: str
    bed: str
    source: str
    simulated: bool
    speed: float | None
    status: Status
    detail: str | None
    eeg: Signal | None
    ecg: Signal | None
    warnings: list[str]
    subscribers: int
    clock_s: float = 0
    lag_s: float = 0
    gaps: int = 0
    missing_s: int = 0
    recording: Annotated[str, Field(pattern=ID_PATTERN)] | None = None
    pseudonym: str | None = None
    start: datetime | None = None
    thresholds: Thresholds | None = None
    sedation: Sedation | None = None
    events: int = 0
    alarms: list[ActiveAlarm] = []
    suspended: list[str] = []
    audio_paused_s: int = 0
    latest: ReadingMessage | None = None
    model: str | None = None
    observations: list[BedsideObservation] = []
    """The newest of those that count."""
    night_s: int | None = None
    """How much of this night or, by day, of the last has been recorded."""
    seq: int = 0
    """Of the newest reading, also while `latest` is withheld."""
    stay: str | None = None
    earlier_pseudonym: str | None = None
    """Of the patient that `confirm_patient` asks about."""
    little_sleep: bool = False
    blinded: bool = False
    kept: list[KeptChannel] = []
    values: list[Value] = []
    """The latest of each name."""
    time: datetime | None = None
    """The present on the recording's clock, which in a replay is not the computer's."""
    night_t: tuple[float, float] | None = None
    """The seconds at which this night or, by day, the last begins and ends."""
    edits: int = 0
    """Rises whenever a score or dose is entered, and whenever something is taken back."""
    agreement: Agreement | None = None
    """None until a press could be compared."""
    tasks: list[WaitingTask] = []
    awake_for_tasks: bool = False
    """Whether the patient has been awake for two minutes."""

    @computed_field
    @property
    def detail_notice(self) -> Notice | None:
        """`detail` with a code. The next two do the same for their lists."""
        otherwise = "source_failed" if self.status == "failed" else "source_absent"
        return notice_of(self.detail, otherwise) if self.detail else None

    @computed_field
    @property
    def warning_notices(self) -> list[Notice]:
        return [notice_of(text, "other") for text in self.warnings]

    @computed_field
    @property
    def suspended_notices(self) -> list[Notice]:
        return [limit_notice(text) for text in self.suspended]

    def without_free_text(self) -> Self:
        """Without what staff typed, and without their names."""
        tasks = [task.model_copy(update={"text": None, "user": None}) for task in self.tasks]
        values = [value.model_copy(update={"user": None}) for value in self.values]
        return self.model_copy(update={"tasks": tasks, "values": values})


class Snapshot:
    """A description that all who ask at one moment share."""

    def __init__(self, bed: BedDescription, latest: Message | None = None) -> None:
        """`latest` is kept as text and parsed only for `bed`, since most callers want text."""
        self._bed, self._latest, self._text = bed, latest, ""

    @property
    def bed(self) -> BedDescription:
        if self._latest:
            self._bed.latest, self._latest = latest_of(self._latest), None
        return self._bed

    @property
    def text(self) -> str:
        if not self._text:
            self._text = self._bed.model_dump_json()
            if self._latest:  # a quote in a user's text is escaped, so only the key can match
                self._text = self._text.replace('"latest":null', f'"latest":{self._latest.text}', 1)
        return self._text

    def heartbeat(self) -> Message:
        names = "bed", "recording", "simulated", "status", "detail", "seq"
        told = {name: getattr(self._bed, name) for name in names}
        return Message("heartbeat", 0, json_text({"type": "heartbeat", **told}))


def describe_bed(core: BedCore, now: Now, subscribers: int = 0) -> Snapshot:
    info, source, status = core.info, core.source, core.status(now)
    too_fast = source.pace_fault(now.steady) == "too_fast"
    of_recording, latest, warnings = {}, None, list(info.warnings)
    if recording := core.recording:
        warnings += _about_the_time(info, recording, status, now)
        warnings += [] if recording.has_room_for_markers else [say("markers_full")]
        state, latest = recording.state, None if too_fast else recording.sent
        counting = [each for each in state.observations if each.counts_at(recording.t)]
        dusk, dawn = recording.metadata.night_around(recording.seq - 1)
        began = (recording.stay_began - recording.metadata.start).total_seconds()
        night_s = max(0, round(min(dawn, recording.seq) - max(dusk, began)))
        reading, least_hours = recording.situation.reading, state.limits.of("little_sleep").value
        of_recording = {
            "recording": recording.id,
            "stay": state.stay_of(recording.id),
            "pseudonym": state.pseudonym,
            "earlier_pseudonym": state.earlier.pseudonym if state.doubt and state.earlier else None,
            "start": recording.metadata.start,
            "thresholds": state.thresholds,
            "sedation": state.sedation,
            "model": state.model,
            "observations": sorted(counting, key=lambda each: each.t)[-_LISTED_OBSERVATIONS:],
            "events": recording.events,
            "alarms": alarms_of(core.name, state.alarms, recording.metadata.start, now),
            "suspended": suspended_limits(recording.situation),
            "audio_paused_s": math.ceil(state.alarms.pause_left(now.steady)),
            "seq": recording.seq,
            "night_s": night_s,
            "little_sleep": bool(reading and has_slept_little(reading, night_s, least_hours)),
            "gaps": recording.gaps,
            "missing_s": recording.missing_s,
            "time": recording.present(now)[1],
            "night_t": (dusk, dawn),
            "blinded": state.blinded,
            "kept": recording.metadata.kept,
            "values": recording.values.latest,
            "edits": recording.values.last_id + state.withdrawals,
            "agreement": _agreement(state.observations),
            "tasks": waiting(state.tasks, now),
            "awake_for_tasks": status == "running" and is_awake_for_tasks(recording),
        }
    bed = BedDescription(
        name=core.name,
        bed=core.name,
        source=info.kind,
        simulated=info.simulated,
        speed=info.speed if math.isfinite(info.speed) else None,
        status=status,
        detail=ALARMS["too_fast"].rule.text if too_fast else source.failure or source.absence,
        eeg=info.eeg,
        ecg=info.ecg,
        warnings=warnings,
        clock_s=round(now.steady, 3),
        lag_s=round(source.lag_s(now.steady), 2),
        subscribers=subscribers,
        **of_recording,
    )
    return Snapshot(bed, latest)


def _agreement(presses: list[BedsideObservation]) -> Agreement | None:
    compared = [agreed for press in presses if (agreed := press.monitor_agreed) is not None]
    return Agreement(agreed=sum(compared), compared=len(compared)) if compared else None


def _about_the_time(
    info: SourceInfo, recording: Recording, status: Status, now: Now
) -> Iterator[str]:
    if not info.start and abs(step := recording.clock.step(now)) >= _NOTICED_SECONDS:
        yield say("clock_forward" if step > 0 else "clock_back", minutes=abs(step) / 60)
    behind = recording.clock.time(now) - recording.metadata.start.timestamp() - recording.t
    if info.device and info.speed == 1 and status == "running" and abs(behind) >= _NOTICED_SECONDS:
        yield say("signal_behind" if behind > 0 else "signal_ahead", minutes=abs(behind) / 60)


def latest_of(published: Message | None) -> ReadingMessage | None:
    return READING_MESSAGE.validate_json(published.text) if published else None
