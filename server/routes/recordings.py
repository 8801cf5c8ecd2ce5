"""The routes that read recordings, past or present."""

import heapq
import math
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import Response
from pydantic import BaseModel, computed_field

from ...hardware.core.source import KeptChannel, Signal
from ...monitor.alarms.shown import alarm_params
from ...monitor.messages import EpochMessage, ReadingMessage
from ...monitor.notices import Params
from ...monitor.runtime.background import READS
from ...monitor.storage.handover import Handover, PeriodSummary, WhichNight, handover, periods
from ...monitor.storage.recording_file import StoredRecording
from ...monitor.storage.records import AuditEntry, BedsideObservation, CareEvent, Value
from ...monitor.storage.scores import scoring_audit
from ...monitor.storage.side_store import full_audit
from ...monitor.storage.trend import Trend, trend
from ..auth.access import ReaderOrScorer, needs
from ..context import TheContext
from ..views import (
    RecordingInView,
    RecordingToScore,
    TheRecording,
    is_blinded,
    read,
    stays_blinded_now,
)
from .history import From, To, history

router = APIRouter(prefix="/api/v1/recordings")


class RecordingDescription(BaseModel):
    id: str
    bed: str
    pseudonym: str
    source: str
    simulated: bool
    start: datetime
    duration_s: int
    ended: datetime | None
    time_zone: str
    eeg: Signal | None
    ecg: Signal | None
    model: str | None
    stay: str
    """Shared by the recordings of one patient."""
    blinded: bool
    """Whether nurses are kept from seeing the sleep of this stay."""
    kept: list[KeptChannel]
    end: datetime
    """The time of its last reading. `ended` is when staff ended it, on the computer's clock."""


class RaisedAlarm(BaseModel):
    t: int
    code: str
    text: str

    @computed_field
    @property
    def params(self) -> Params:
        return alarm_params(self.code, self.text)


@router.get("")
async def list_recordings(context: TheContext, _: ReaderOrScorer) -> list[RecordingDescription]:
    """Newest first."""
    archive, blinded = context.archive, await stays_blinded_now(context)

    def described(recording: StoredRecording) -> RecordingDescription:
        return _described(recording, blinded=recording.stay in blinded)

    return await READS.run(lambda: archive.describe_each(described), archive.folder)


@router.get("/{recording}")
async def get_recording(view: RecordingToScore, context: TheContext) -> RecordingDescription:
    blinded = await is_blinded(context, view.stored)
    return await view.read(lambda stored: _described(stored, blinded=blinded))


def _described(recording: StoredRecording, *, blinded: bool) -> RecordingDescription:
    return RecordingDescription(
        **dict(recording.metadata),
        pseudonym=recording.state.pseudonym,
        model=recording.state.model,
        stay=recording.stay,
        blinded=blinded,
        ended=recording.state.ended,
        duration_s=(seconds := recording.seconds()),
        end=recording.metadata.time_of(seconds),
    )


@router.get("/{recording}/readings", response_model=list[ReadingMessage])
async def stored_readings(view: RecordingInView, first: From = None, to: To = None) -> Response:
    return await history(view, "reading", first, to)


@router.get("/{recording}/epochs", response_model=list[EpochMessage])
async def stored_epochs(view: RecordingInView, first: From = None, to: To = None) -> Response:
    return await history(view, "epoch", first, to)


@router.get("/{recording}/trend", response_model=Trend)
async def get_trend(
    recording: TheRecording,
    first: From = None,
    to: To = None,
    step: Annotated[int | None, Query(ge=1, le=86400, description="Seconds for each point")] = None,
    spectra: bool = True,
) -> Response:
    """The recording thinned for drawing. Each point keeps its lowest and highest values."""
    last = math.inf if to is None else to

    def thinned(stored: StoredRecording) -> str:
        return trend(stored, first or 0, last, step, spectra=spectra).model_dump_json()

    return Response(await read(recording, thinned), media_type="application/json")


@router.get("/{recording}/events")
async def list_events(view: RecordingInView) -> list[CareEvent]:
    """Care events. A researcher gets them without their text and author."""
    return view.events(await view.read(StoredRecording.events))


@router.get("/{recording}/observations")
async def list_observations(view: RecordingInView) -> list[BedsideObservation]:
    """Every "Awake now" and "Asleep now", also those that were taken back."""
    return view.observations(await view.read(StoredRecording.observations))


@router.get("/{recording}/values")
async def list_values(view: RecordingInView) -> list[Value]:
    """RASS, CAM-ICU, the RCSQ and drugs, without those that were taken back."""
    return view.values(await view.read(StoredRecording.values))


@router.get("/{recording}/handover")
async def get_handover(view: RecordingInView, night: WhichNight | None = None) -> Handover | None:
    """Without `night`, the one that is going on or, by day, the last. Null if there is none."""
    if summary := await read(view.until_now(), lambda stored: handover(stored, night)):
        summary.events = view.events(summary.events)
    return summary


@router.get("/{recording}/periods")
async def list_periods(view: RecordingInView) -> list[PeriodSummary]:
    """The nights and days of its stay, up to its own end."""
    return await read(view.until_now(), periods)


@router.get("/{recording}/alarms")
async def list_raised_alarms(view: RecordingInView) -> list[RaisedAlarm]:
    """When each alarm was raised. Unlike the audit log, it names nobody."""
    return [
        RaisedAlarm(t=entry.t, code=entry.code or "", text=entry.detail or "")
        for entry in view.entries(await view.read(StoredRecording.audit))
        if entry.action == "raised"
    ]


@router.get("/{recording}/audit", dependencies=[needs("read_notes")])
async def get_audit(view: RecordingInView) -> list[AuditEntry]:
    """Every alarm, acknowledgement, entry, setting, download and scoring, with who and when."""
    own, scoring = await view.read(full_audit), await view.read(scoring_audit)
    return view.entries(list(heapq.merge(own, scoring, key=lambda entry: entry.time)))
