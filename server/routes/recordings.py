"""The routes that read recordings, past or present."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Annotated, TypeVar

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import HTMLResponse, Response, StreamingResponse
from pydantic import BaseModel
from pydantic_core import to_json

from ...dsp.core.inlet import derivation
from ...hardware.core.source import KeptChannel, Signal
from ...monitor.bed.commands import InvalidError
from ...monitor.exports.files import Format, export
from ...monitor.messages import EpochMessage, ReadingMessage
from ...monitor.runtime.background import READS, REPORTS
from ...monitor.storage.handover import Handover, handover
from ...monitor.storage.recording_file import Channel, SampleReader, StoredRecording
from ...monitor.storage.records import AuditEntry, BedsideObservation, CareEvent
from ...monitor.storage.side_store import full_audit
from ...monitor.storage.trend import Trend, trend
from ..auth.access import READER, Reader, needs
from ..auth.roles import Person
from ..auth.traffic import MAX_DETECTED_SECONDS, MAX_REPORTS, MAX_SIGNAL_SAMPLES, MAX_SIGNAL_SECONDS
from ..context import TheContext
from ..views import RecordingInView, TheRecording, is_blinded, read, stays_blinded_now
from .history import From, To, history
from .transients import Detected, detected_between

_Begin = Annotated[float, Query(alias="from", ge=0, le=1e9, description="Seconds, included")]
_End = Annotated[float, Query(ge=0, le=1e9, description="Seconds, not included")]

router = APIRouter(prefix="/api/v1/recordings", dependencies=[READER])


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


class RaisedAlarm(BaseModel):
    t: int
    code: str
    text: str


class SignalExcerpt(BaseModel):
    rate: float
    t: float
    """Of the first sample."""
    samples: list[float | None]


@router.get("")
async def list_recordings(context: TheContext) -> list[RecordingDescription]:
    """Newest first."""
    archive, blinded = context.archive, await stays_blinded_now(context)

    def described(recording: StoredRecording) -> RecordingDescription:
        return _described(recording, blinded=recording.stay in blinded)

    return await READS.run(lambda: archive.describe_each(described), archive.folder)


@router.get("/{recording}")
async def get_recording(view: RecordingInView, context: TheContext) -> RecordingDescription:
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
        duration_s=recording.seconds(),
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

    def thinned() -> str:
        return trend(recording, first or 0, last, step, spectra=spectra).model_dump_json()

    return Response(await READS.run(thinned, recording.db.path), media_type="application/json")


@router.get("/{recording}/signal", response_model=SignalExcerpt)
async def get_signal(
    view: RecordingInView,
    first: _Begin,
    to: _End,
    channel: Channel = "eeg",
) -> Response:
    """The derivation in µV, unfiltered, with null for a missing sample. Up to ten minutes."""
    recording = view.stored if channel == "ecg" else view.in_full()
    signal = recording.metadata.eeg if channel == "eeg" else recording.metadata.ecg
    if signal is None:
        raise HTTPException(404, f"this recording has no {channel.upper()}")
    longest = min(MAX_SIGNAL_SECONDS, MAX_SIGNAL_SAMPLES // signal.rate)
    if not 0 <= to - first <= longest:
        raise InvalidError(f"to must be 0 to {longest:g} s after from")

    def excerpt(stored: StoredRecording) -> bytes:
        # Rounded first, so that the time of a sample gives that sample and not the next.
        begin, end = (math.ceil(round(t * signal.rate, 6)) / signal.rate for t in (first, to))
        samples = derivation(SampleReader(stored, channel, begin).until(end)).round(3).tolist()
        return to_json({"rate": signal.rate, "t": begin, "samples": samples}, inf_nan_mode="null")

    return Response(await read(recording, excerpt), media_type="application/json")


@router.get("/{recording}/microstructure")
async def get_microstructure(recording: TheRecording, first: _Begin, to: _End) -> list[Detected]:
    """The spindles and arousals that overlap a stretch of up to an hour."""
    if not 0 <= to - first <= MAX_DETECTED_SECONDS:
        raise InvalidError(f"to must be 0 to {MAX_DETECTED_SECONDS} s after from")
    return await read(recording, lambda stored: detected_between(stored, first, to))


@router.get("/{recording}/events")
async def list_events(view: RecordingInView) -> list[CareEvent]:
    """Care events. A researcher gets them without their text and author."""
    return view.events(await view.read(StoredRecording.events))


@router.get("/{recording}/observations")
async def list_observations(view: RecordingInView) -> list[BedsideObservation]:
    """Every "Awake now" and "Asleep now", also those that were taken back."""
    return await view.read(StoredRecording.observations)


@router.get("/{recording}/handover")
async def get_handover(view: RecordingInView) -> Handover | None:
    """The night that is going on or, by day, the last. Null before the recording's first night."""
    if summary := await read(view.in_full(), handover):
        summary.events = view.events(summary.events)
    return summary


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
    """Every alarm, acknowledgement, entry, changed setting and download, with who and when."""
    return view.entries(await view.read(full_audit))
