"""A bed as screens and programs see it at one moment."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import BaseModel, Field
from pydantic_core import to_json

from ...dsp import Thresholds
from ...dsp.eeg.state.terms import Sedation
from ...hardware.core.source import Signal, SourceInfo
from .. import clock
from ..alarms.limits import describe
from ..alarms.machine import RANK, AlarmMachine, Kind, Phase, Priority
from ..messages import READING_MESSAGE, Message, ReadingMessage, Status
from ..names import ID_PATTERN
from ..storage.records import BedsideObservation
from .recording import Recording

_NOTICED_SECONDS = 60
_LISTED_OBSERVATIONS = 12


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

    @classmethod
    def of_nothing(cls, name: str) -> "BedDescription":
        return describe_bed(name, SourceInfo("mqtt", None, None), None, status="stalled")


def alarms_of(bed: str, machine: AlarmMachine, start: datetime) -> list[ActiveAlarm]:
    """The most urgent first. `start` is the time at which the machine's clock was zero."""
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
            sounding=machine.sounds(code, clock.steady()),
        )
        for code, alarm in machine.alarms.items()
    ]
    return sorted(alarms, key=lambda a: (a.state != "active", -RANK[a.priority], a.since))


def describe_bed(
    name: str,
    info: SourceInfo,
    recording: Recording | None,
    *,
    status: Status,
    detail: str | None = None,
    subscribers: int = 0,
    lag_s: float = 0,
) -> BedDescription:
    of_recording, warnings = {}, list(info.warnings)
    if recording:
        warnings += _about_the_time(info, recording, status)
        chart = recording.state
        counting = [each for each in chart.observations if each.counts_at(recording.t)]
        of_recording = {
            "recording": recording.metadata.id,
            "pseudonym": chart.pseudonym,
            "start": recording.metadata.start,
            "thresholds": chart.thresholds,
            "sedation": chart.sedation,
            "model": chart.model,
            "observations": counting[-_LISTED_OBSERVATIONS:],
            "events": recording.events,
            "alarms": alarms_of(name, recording.alarms, recording.metadata.start),
            "suspended": [describe(c, getattr(chart.limits, c)) for c in recording.suspended],
            "audio_paused_s": math.ceil(recording.alarms.pause_left(clock.steady())),
            "latest": latest_of(recording.published),
            "gaps": recording.gaps,
            "missing_s": recording.missing_s,
        }
    return BedDescription(
        name=name,
        bed=name,
        source=info.kind,
        simulated=info.simulated,
        speed=info.speed if math.isfinite(info.speed) else None,
        status=status,
        detail=detail,
        eeg=info.eeg,
        ecg=info.ecg,
        warnings=warnings,
        clock_s=round(clock.uptime(), 3),
        lag_s=lag_s,
        subscribers=subscribers,
        **of_recording,
    )


def _about_the_time(info: SourceInfo, recording: Recording, status: Status) -> Iterator[str]:
    if not info.start and abs(step := recording.clock.step) >= _NOTICED_SECONDS:
        yield (
            f"the computer's clock has been put {'forward' if step > 0 else 'back'} "
            f"{abs(step) / 60:,.0f} min. This recording keeps to the old clock"
        )
    behind = recording.clock.now() - recording.metadata.start.timestamp() - recording.t
    if info.device and info.speed == 1 and status == "running" and behind >= _NOTICED_SECONDS:
        yield (
            f"the signal is {behind / 60:,.0f} min behind the clock: it comes that late, or the "
            "amplifier runs slow"
        )


def latest_of(published: Message | None) -> ReadingMessage | None:
    return READING_MESSAGE.validate_json(published.text) if published else None


def heartbeat(bed: BedDescription) -> Message:
    told = {
        name: getattr(bed, name) for name in ("bed", "recording", "simulated", "status", "detail")
    }
    body = {"type": "heartbeat", **told, "seq": bed.latest.seq if bed.latest else 0}
    return Message("heartbeat", 0, to_json(body).decode())
