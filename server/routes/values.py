"""The routes by which staff, sensors and programs add values and markers to a recording."""

from datetime import datetime
from typing import Annotated, cast

from fastapi import APIRouter, Body, Request
from pydantic import BaseModel, Discriminator, Field, Tag

from ...dsp.ward_values import ROOM
from ...monitor.bed.commands import (
    MAX_VALUES_AT_ONCE,
    AddedValues,
    AddValues,
    Answer,
    ConflictError,
    InvalidError,
    NewValue,
    PostMarker,
    WithdrawValue,
)
from ...monitor.bed.description import BedDescription
from ...monitor.runtime.background import REPORTS
from ...monitor.storage.recording_file import StoredRecording
from ...monitor.storage.records import CareEvent, Value
from ..auth.access import needs, require
from ..views import BedView, TheBed

_OneOrMore = Annotated[
    Annotated[NewValue, Tag("body")] | Annotated[list[NewValue], Field(min_length=1), Tag("list")],
    Discriminator(lambda sent: "list" if isinstance(sent, list) else "body"),
    Body(),
]
_CSV = {"requestBody": {"content": {"text/csv": {"schema": {"type": "string"}}}}}

router = APIRouter(prefix="/api/v1/beds/{bed}")


class Imported(BaseModel):
    added: int
    already_there: int
    of_other_patients: int


@router.post(
    "/markers", status_code=201, response_model=CareEvent, dependencies=[needs("post_markers")]
)
async def post_marker(bed: TheBed, body: PostMarker) -> Answer | None:
    """Mark what a program has done, at its own `time`."""
    return await bed.do(body)


@router.post("/values", status_code=201, dependencies=[needs("post_room")])
async def post_values(bed: TheBed, body: _OneOrMore) -> Value | list[Value]:
    """Add a score, a dose, or a level in the room. Of a list, all are stored or none."""
    values = body if isinstance(body, list) else [body]
    if any(value.name.lower() not in ROOM for value in values):
        require(bed.person, "post_values")
    stored = (await _add(bed, values)).values
    return stored if isinstance(body, list) else stored[0]


@router.delete("/values/{value}", dependencies=[needs("care")])
async def withdraw_value(bed: TheBed, value: int) -> BedDescription:
    """Take a value back. The audit log says who did."""
    await bed.do(WithdrawValue(value=value))
    return bed.describe()


@router.post(
    "/values/import", status_code=201, dependencies=[needs("post_values")], openapi_extra=_CSV
)
async def import_values(bed: TheBed, request: Request) -> Imported:
    """Add a table of values. If it has pseudonyms, only this patient's rows are taken.

    Values that are there already are left out.
    """
    recording, table = bed.occupied().stored, await request.body()
    present = bed.describe().time or recording.metadata.start
    values, of_others = await REPORTS.run(
        lambda: _values_in(table, recording, present), recording.db.path
    )
    added = 0
    for first in range(0, len(values), MAX_VALUES_AT_ONCE):
        if bed.occupied().stored.metadata.id != recording.metadata.id:
            raise ConflictError.of("other_recording", bed=bed.bed.name)
        added += (await _add(bed, values[first : first + MAX_VALUES_AT_ONCE])).new
    return Imported(added=added, already_there=len(values) - added, of_other_patients=of_others)


async def _add(bed: BedView, values: list[NewValue]) -> AddedValues:
    return cast(AddedValues, await bed.do(AddValues(values=values)))


def _values_in(
    table: bytes, recording: StoredRecording, present: datetime
) -> tuple[list[NewValue], int]:
    """This patient's, and the number of the others."""
    from ...analysis.values_table import read_values  # here, so that the server starts sooner

    zone, state = recording.metadata.night.zone, recording.state
    began = (state.continues and state.continues.stay_began) or recording.metadata.start
    first, last = (time.astimezone(zone).replace(tzinfo=None) for time in (began, present))
    try:
        rows = read_values(table, (first, last))
    except ValueError as error:
        raise InvalidError(
            f"the table cannot be read: {error}", "bad_table", cause=str(error)
        ) from None
    patient = state.pseudonym.casefold()
    ours = [
        row._replace(time=row.time if row.time.tzinfo else row.time.replace(tzinfo=zone))
        for row in rows
        if (row.pseudonym or patient).casefold() == patient
    ]
    if not ours:
        text = f"the table has no row for {state.pseudonym}. Check its column of pseudonyms"
        raise InvalidError(text, "no_rows_for_patient", pseudonym=state.pseudonym)
    # A long table goes in parts. With its earliest and latest rows in the first part, one that
    # reaches outside the stay is refused before anything is stored.
    ours.sort(key=lambda row: row.time)
    ours.insert(0, ours.pop())
    values = [NewValue(name=r.name, value=r.value, unit=r.unit, time=r.time) for r in ours]
    return values, len(rows) - len(ours)
