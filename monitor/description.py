"""A bed as screens and programs see it at one moment."""

import json
import math
import time
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import BaseModel, Field
from pydantic_core import to_json

from ..dsp import Thresholds
from ..dsp.state import Sedation
from ..hardware.source import Signal, SourceInfo
from .alarm_machine import RANK, AlarmMachine, Kind, Phase, Priority
from .limits import describe
from .messages import Message, ReadingMessage, Status
from .recording import Recording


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
    recording: Annotated[str, Field(pattern=r"^[0-9a-z-]{1,40}$")] | None = None
    pseudonym: str | None = None
    start: datetime | None = None
    thresholds: Thresholds | None = None
    sedation: Sedation | None = None
    events: int = 0
    alarms: list[ActiveAlarm] = []
    suspended: list[str] = []
    audio_paused_s: int = 0
    latest: ReadingMessage | None = None

    @classmethod
    def of_nothing(cls, name: str) -> "BedDescription":
        return describe_bed(name, SourceInfo("mqtt", None, None), None, "stalled", None, 0)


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
            sounding=machine.sounds(code, time.time()),
        )
        for code, alarm in machine.alarms.items()
    ]
    return sorted(alarms, key=lambda a: (a.state != "active", -RANK[a.priority], a.since))


def describe_bed(
    name: str,
    info: SourceInfo,
    recording: Recording | None,
    status: Status,
    detail: str | None,
    subscribers: int,
) -> BedDescription:
    of_recording = {}
    if recording:
        chart = recording.chart
        of_recording = {
            "recording": recording.about.id,
            "pseudonym": chart.pseudonym,
            "start": recording.about.start,
            "thresholds": chart.thresholds,
            "sedation": chart.sedation,
            "events": recording.events,
            "alarms": alarms_of(name, recording.alarms, recording.about.start),
            "suspended": [describe(c, getattr(chart.limits, c)) for c in recording.suspended],
            "audio_paused_s": math.ceil(recording.alarms.pause_left(time.time())),
            "latest": json.loads(recording.published.text) if recording.published else None,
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
        warnings=list(info.warnings),
        subscribers=subscribers,
        **of_recording,
    )


def heartbeat(bed: BedDescription) -> Message:
    told = {
        name: getattr(bed, name) for name in ("bed", "recording", "simulated", "status", "detail")
    }
    body = {"type": "heartbeat", **told, "seq": bed.latest.seq if bed.latest else 0}
    return Message("heartbeat", 0, to_json(body).decode())
