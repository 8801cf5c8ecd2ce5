"""The routes that give a stretch of a recording's signals, or of its room's noise and light."""

import math
import re
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query
from fastapi.responses import Response
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, Field
from pydantic_core import to_json

from ...dsp.core.inlet import derivation
from ...dsp.ward_values import ROOM
from ...monitor.bed.commands import InvalidError
from ...monitor.refusals import BadValueError
from ...monitor.storage.recording_file import SampleReader, StoredRecording, sample_tables
from ...monitor.storage.trend import MAX_POINTS
from ..auth.access import READER
from ..auth.traffic import MAX_DETECTED_SECONDS, MAX_SIGNAL_SAMPLES, MAX_SIGNAL_SECONDS
from ..refusals import HttpRefusalError
from ..views import RecordingInView, TheRecording, read
from .history import From, To
from .transients import Detected, detected_between

_CHANNELS = r"^(eeg|ecg|kept[0-9]{1,3})$"
_Begin = Annotated[float, Query(alias="from", ge=0, le=1e9, description="Seconds, included")]
_End = Annotated[float, Query(ge=0, le=1e9, description="Seconds, not included")]

router = APIRouter(prefix="/api/v1/recordings", dependencies=[READER])


def _channel(name: str) -> str:
    if not re.fullmatch(_CHANNELS, name):
        choices = "eeg, ecg, or kept0, kept1 and so on"
        text = f"channel must be {choices}"
        raise BadValueError(text, "not_a_choice", field="channel", choices=choices)
    return name


_Channel = Annotated[str, AfterValidator(_channel), Field(json_schema_extra={"pattern": _CHANNELS})]


class SignalExcerpt(BaseModel):
    rate: float
    t: float
    """Of the first sample."""
    samples: list[float | None]


class RoomLevels(BaseModel):
    """A level for each `step` seconds from `t`, or null where there is none."""

    t: int
    step: int
    noise_db: list[float | None]
    """The highest."""
    light_lux: list[float | None]
    """The mean."""


@router.get("/{recording}/signal", response_model=SignalExcerpt)
async def get_signal(
    view: RecordingInView, first: _Begin, to: _End, channel: _Channel = "eeg"
) -> Response:
    """Up to ten minutes, unfiltered, with null for a missing sample. EEG and ECG are in µV."""
    recording = view.stored if channel == "ecg" else view.in_full()
    rate, _ = sample_tables(recording.metadata).get(channel, (0, 0))
    if not rate:
        text = f"this recording has no {channel.upper()}"
        raise HttpRefusalError(404, text, "no_such_channel", channel=channel)
    _check_span(first, to, min(MAX_SIGNAL_SECONDS, MAX_SIGNAL_SAMPLES // rate))
    # The margin keeps a bound that is exactly a sample's time from being rounded past it.
    begin, end = (math.ceil(t * rate - 1e-6) / rate for t in (first, to))

    def excerpt(stored: StoredRecording) -> bytes:
        samples = derivation(SampleReader(stored, channel, begin).until(end)).round(3).tolist()
        return to_json({"rate": rate, "t": begin, "samples": samples}, inf_nan_mode="null")

    return Response(await read(recording, excerpt), media_type="application/json")


@router.get("/{recording}/microstructure")
async def get_microstructure(recording: TheRecording, first: _Begin, to: _End) -> list[Detected]:
    """The spindles and arousals that overlap a stretch of up to an hour."""
    _check_span(first, to, MAX_DETECTED_SECONDS)
    return await read(recording, lambda stored: detected_between(stored, first, to))


@router.get("/{recording}/room")
async def get_room(
    view: RecordingInView,
    first: From = None,
    to: To = None,
    points: Annotated[int, Query(ge=1, le=MAX_POINTS)] = 1000,
) -> RoomLevels:
    """Noise and light, whether they were posted or come from a kept channel."""

    def thinned(stored: StoredRecording) -> RoomLevels:
        end = stored.seconds() if to is None else max(0, min(stored.seconds(), math.ceil(to)))
        begin = min(end, max(0, math.floor(first or 0)))
        levels, step = stored.room(begin, end), max(1, math.ceil((end - begin) / points))
        starts = np.arange(0, end - begin, step)
        noise, light = (levels.get(name, np.full(end - begin, np.nan)) for name in ROOM)
        known = np.add.reduceat(~np.isnan(light), starts, dtype=int)
        light = np.add.reduceat(np.nan_to_num(light), starts) / np.where(known, known, np.nan)
        noise = np.fmax.reduceat(noise, starts)
        return RoomLevels(t=begin, step=step, noise_db=_listed(noise), light_lux=_listed(light))

    return await view.read(thinned)


def _listed(levels: NDArray[np.floating]) -> list[float | None]:
    return [None if math.isnan(level) else round(level, 1) for level in levels.tolist()]


def _check_span(first: float, to: float, longest: float) -> None:
    if not 0 <= to - first <= longest:
        raise InvalidError(f"to must be 0 to {longest:g} s after from", "bad_span", most=longest)
