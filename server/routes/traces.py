"""The route that gives the review and scoring screens a page of signals."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Query
from fastapi.responses import Response

from ...analysis.display_filters import LOWEST_HIGH_PASS_HZ, Band, TraceKind
from ...monitor.bed.commands import InvalidError
from ...monitor.storage.recording_file import StoredRecording
from ..traces import PageTrace, traces_between
from ..views import RecordingToScore, read

_LONGEST_SECONDS = 60
_Band = Annotated[
    str | None, Query(description="High-pass and low-pass in Hz, as in `0.3-35`. Zero is off")
]

router = APIRouter(prefix="/api/v1/recordings")


@router.get("/{recording}/traces", response_model=list[PageTrace])
async def get_traces(
    view: RecordingToScore,
    first: Annotated[float, Query(alias="from", ge=0, le=1e9, description="Seconds, included")],
    to: Annotated[float, Query(ge=0, le=1e9, description="Seconds, not included")],
    eeg: _Band = None,
    eog: _Band = None,
    emg: _Band = None,
    ecg: _Band = None,
    other: _Band = None,
    notch: Annotated[int, Query(description="The mains, 50 or 60 Hz. Zero is off")] = 0,
    leads: Annotated[bool, Query(description="Also each of the EEG's two electrodes")] = False,
) -> Response:
    """Up to a minute of the EEG, the ECG and the kept channels, by default with AASM filters."""
    if not 0 <= to - first <= _LONGEST_SECONDS:
        raise InvalidError(f"to must be 0 to {_LONGEST_SECONDS} s after from")
    if notch not in (0, 50, 60):
        raise InvalidError("notch must be 0, 50 or 60")
    asked: dict[TraceKind, str | None]
    asked = {"eeg": eeg, "eog": eog, "emg": emg, "ecg": ecg, "other": other}
    bands: dict[TraceKind, Band] = {k: _band(k, text) for k, text in asked.items() if text}

    def page(recording: StoredRecording) -> bytes:
        traces = traces_between(recording, first, to, bands, notch, leads=leads)
        return orjson.dumps([dict(trace) for trace in traces])  # it writes NaN as null

    return Response(await read(view.in_full(), page), media_type="application/json")


def _band(kind: str, text: str) -> Band:
    try:
        band = Band(*map(float, text.split("-")))
    except (TypeError, ValueError):
        raise InvalidError(f"{kind} must be two frequencies in Hz, as in 0.3-35") from None
    if not all(hz == 0 or hz >= LOWEST_HIGH_PASS_HZ for hz in band):
        raise InvalidError(f"{kind}: a filter is 0 for off, or {LOWEST_HIGH_PASS_HZ} Hz or more")
    if 0 < band.low_pass <= band.high_pass:
        raise InvalidError(f"{kind}: the high-pass filter must be under the low-pass filter")
    return band
