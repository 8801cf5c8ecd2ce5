"""The routes by which staff change something. Each lands in the recording's audit log or events."""

from contextlib import suppress
from typing import Annotated, Any, Self

from fastapi import APIRouter, HTTPException
from pydantic import AfterValidator, StringConstraints, ValidationError, model_validator

from ..dsp.state import Sedation
from ..monitor.alarm_machine import RANK
from ..monitor.bed import Bed, ConflictError
from ..monitor.config import PaperMode, explain
from ..monitor.description import BedDescription, active_alarms, description
from ..monitor.limits import Limits, Strict
from ..monitor.names import check_name
from ..monitor.records import CareEvent, EventKind
from .access import NURSE, Nurse
from .context import PROBLEMS, TheBed, TheStation

router = APIRouter(prefix="/api/v1", dependencies=[NURSE], responses=PROBLEMS)

Pseudonym = Annotated[str, AfterValidator(lambda text: check_name(text.strip(), "a patient"))]
Note = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")
]


class Acknowledgement(Strict):
    code: str | None = None


class Mark(Strict):
    kind: EventKind
    text: Note | None = None

    @model_validator(mode="after")
    def _note_has_text(self) -> Self:
        if self.kind == "note" and not self.text:
            raise ValueError("a note needs text")
        return self


class Patient(Strict):
    pseudonym: Pseudonym


class Settings(Strict):
    """Only the fields that are sent change. Null switches sedation or the paper's mode off."""

    pseudonym: Pseudonym | None = None
    sedation: Sedation | None = None
    thresholds: PaperMode | None = None


@router.post("/beds/{bed}/alarms/acknowledge")
async def acknowledge(bed: TheBed, body: Acknowledgement, person: Nurse) -> BedDescription:
    """Acknowledge one alarm, or without `code` all. A latched alarm is reset."""
    await bed.act(lambda recording: recording.acknowledge(person.name, body.code))
    return description(bed)


@router.post("/alarms/pause", status_code=204)
async def pause_audio(station: TheStation, person: Nurse) -> None:
    """Silence the ward for two minutes. An alarm of higher priority than any now still sounds."""
    beds = station.beds.values()
    present = [RANK[a.priority] for bed in beds for a in active_alarms(bed) if a.state == "active"]
    rank = max(present, default=RANK["low"])
    for bed in beds:
        with suppress(ConflictError):
            await bed.act(lambda recording: recording.pause_audio(person.name, rank))


@router.delete("/alarms/pause", status_code=204)
async def resume_audio(station: TheStation, person: Nurse) -> None:
    for bed in station.beds.values():
        with suppress(ConflictError):
            await bed.act(lambda recording: recording.resume_audio(person.name))


@router.patch("/beds/{bed}/limits")
async def change_limits(
    bed: TheBed, changes: dict[str, dict[str, Any]], person: Nurse
) -> BedDescription:
    """Change some fields of some limits, as in `{"hr_high": {"enabled": true, "value": 120}}`."""
    try:
        await bed.act(lambda recording: recording.change_limits(person.name, changes))
    except ValidationError as error:
        raise HTTPException(
            422, [{"loc": ["body"], "msg": explain(error, Limits), "type": "limit"}]
        ) from None
    return description(bed)


@router.post("/beds/{bed}/events", status_code=201)
async def mark_event(bed: TheBed, body: Mark, person: Nurse) -> CareEvent:
    return await bed.act(
        lambda recording: recording.mark(person.name, body.kind, body.text or None)
    )


@router.post("/beds/{bed}/recording", status_code=201)
async def start_recording(bed: TheBed, body: Patient, person: Nurse) -> BedDescription:
    """Start a recording in an empty bed, with the ward's limits and no history."""
    await bed.start_recording(person.name, body.pseudonym)
    return description(bed)


@router.patch("/beds/{bed}/recording")
async def change_recording(bed: TheBed, body: Settings, person: Nurse) -> BedDescription:
    await _apply(bed, body, person.name)
    return description(bed)


@router.delete("/beds/{bed}/recording")
async def end_recording(bed: TheBed, person: Nurse) -> BedDescription:
    """End the recording and empty the bed. Nothing is deleted."""
    await bed.end_recording(person.name)
    return description(bed)


async def _apply(bed: Bed, settings: Settings, user: str) -> None:
    if pseudonym := settings.pseudonym:
        await bed.act(lambda recording: recording.set_pseudonym(user, pseudonym))
    if "sedation" in settings.model_fields_set:
        await bed.act(lambda recording: recording.set_sedation(user, settings.sedation))
    if "thresholds" in settings.model_fields_set:
        thresholds = settings.thresholds.thresholds() if settings.thresholds else None
        await bed.act(lambda recording: recording.set_thresholds(user, thresholds))
