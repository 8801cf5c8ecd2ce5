"""A bed as screens and programs see it at one moment."""

import json
import math
import time
from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel

from ..dsp import Thresholds
from ..dsp.state import Sedation
from ..hardware.source import Signal
from .alarm_machine import RANK, Kind, Phase, Priority
from .bed import Bed
from .limits import describe
from .messages import ReadingMessage, Status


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
    recording: str | None = None
    pseudonym: str | None = None
    start: datetime | None = None
    thresholds: Thresholds | None = None
    sedation: Sedation | None = None
    events: int = 0
    alarms: list[ActiveAlarm] = []
    suspended: list[str] = []
    audio_paused_s: int = 0
    latest: ReadingMessage | None = None


def active_alarms(bed: Bed) -> list[ActiveAlarm]:
    """The most urgent first."""
    if (recording := bed.recording) is None:
        return []
    machine, now = recording.alarms, time.time()
    alarms = [
        ActiveAlarm(
            bed=bed.name,
            kind=alarm.kind,
            code=code,
            priority=alarm.priority,
            text=alarm.text,
            state=alarm.phase,
            since=recording.about.start + timedelta(seconds=alarm.raised_t),
            suspended=alarm.suspended,
            sounding=machine.sounds(code, now),
        )
        for code, alarm in machine.alarms.items()
    ]
    return sorted(alarms, key=lambda a: (a.state != "active", -RANK[a.priority], a.since))


def description(bed: Bed) -> BedDescription:
    info, recording = bed.info, bed.recording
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
            "alarms": active_alarms(bed),
            "suspended": [describe(c, getattr(chart.limits, c)) for c in recording.suspended],
            "audio_paused_s": math.ceil(recording.alarms.pause_left(time.time())),
            "latest": json.loads(recording.published.text) if recording.published else None,
        }
    return BedDescription(
        name=bed.name,
        bed=bed.name,
        source=info.kind,
        simulated=info.simulated,
        speed=info.speed if math.isfinite(info.speed) else None,
        status=bed.status,
        detail=bed.detail,
        eeg=info.eeg,
        ecg=info.ecg,
        warnings=list(info.warnings),
        subscribers=len(bed.bus),
        **of_recording,
    )
