"""The routes that describe beds and give their history."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from ..dsp import Thresholds
from ..dsp.readings import EPOCH_SECONDS
from ..hardware.source import Signal
from ..monitor.bed import Bed
from ..monitor.messages import EpochMessage, Message, ReadingMessage, Status, Topic

From = Annotated[
    float | None, Query(alias="from", allow_inf_nan=False, description="Least `t`, included")
]
To = Annotated[float | None, Query(allow_inf_nan=False, description="Greatest `t`, included")]


class BedDescription(BaseModel):
    name: str
    recording: str
    start: datetime
    source: str
    simulated: bool
    speed: float | None
    status: Status
    detail: str | None
    eeg: Signal | None
    ecg: Signal | None
    thresholds: Thresholds | None
    warnings: list[str]
    subscribers: int
    latest: ReadingMessage | None


class Problem(BaseModel):
    detail: str


def bed_routes(beds: Mapping[str, Bed]) -> APIRouter:
    router = APIRouter(prefix="/api/v1/beds", responses={404: {"model": Problem}})

    def find(name: str) -> Bed:
        if name not in beds:
            raise HTTPException(404, f"there is no bed {name!r}. Beds: {', '.join(beds)}")
        return beds[name]

    @router.get("")
    async def list_beds() -> list[BedDescription]:
        """Every bed with its newest reading, which is current only while `status` is `running`."""
        return [_describe(bed) for bed in beds.values()]

    @router.get("/{bed}/readings", response_model=list[ReadingMessage])
    async def list_readings(bed: str, first: From = None, to: To = None) -> StreamingResponse:
        """The present recording's readings, one a second."""
        return _history(find(bed), "reading", first, to, 0)

    @router.get("/{bed}/epochs", response_model=list[EpochMessage])
    async def list_epochs(bed: str, first: From = None, to: To = None) -> StreamingResponse:
        """The present recording's 30 s epochs."""
        return _history(find(bed), "epoch", first, to, EPOCH_SECONDS)

    return router


def _describe(bed: Bed) -> BedDescription:
    return BedDescription(
        name=bed.name,
        recording=bed.recording,
        start=bed.start.astimezone(UTC),
        source=bed.info.kind,
        simulated=bed.info.simulated,
        speed=bed.info.speed if math.isfinite(bed.info.speed) else None,
        status=bed.status,
        detail=bed.detail,
        eeg=bed.info.eeg,
        ecg=bed.info.ecg,
        thresholds=bed.thresholds,
        warnings=list(bed.info.warnings),
        subscribers=len(bed.bus),
        latest=json.loads(bed.latest.text) if bed.latest else None,
    )


def _history(
    bed: Bed, topic: Topic, first: float | None, last: float | None, seq_minus_t: int
) -> StreamingResponse:
    after = 0 if first is None else max(0, math.ceil(first) + seq_minus_t - 1)
    until = bed.seq if last is None else min(bed.seq, math.floor(last) + seq_minus_t)
    pages = bed.store.pages([topic], after, until)
    return StreamingResponse(_json_list(pages), media_type="application/json")


def _json_list(pages: Iterator[list[Message]]) -> Iterator[str]:
    yield "["
    for number, page in enumerate(pages):
        yield "," * bool(number) + ",".join(message.text for message in page)
    yield "]"
