"""The routes by which staff change something. Each lands in the recording's audit log or events."""

import asyncio
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Body
from pydantic import AwareDatetime, BeforeValidator, WithJsonSchema

from ...monitor.alarms.limits import changes_schema
from ...monitor.bed import commands
from ...monitor.bed.commands import (
    AddTask,
    Answer,
    CancelTask,
    ChangeLimits,
    Confirm,
    ConflictError,
    End,
    FinishTask,
    Mark,
    NotFoundError,
    Observe,
    PauseAudio,
    Settings,
    Start,
    Withdraw,
    WithdrawEvent,
)
from ...monitor.bed.description import BedDescription
from ...monitor.storage.recording_file import StoredRecording
from ...monitor.storage.records import CareEvent
from ..auth.access import needs, require
from ..views import BedView, TheBed, TheWard

_LimitChanges = Annotated[dict[str, dict[str, Any]], WithJsonSchema(changes_schema()), Body()]

router = APIRouter(prefix="/api/v1", dependencies=[needs("care")])


def _not_a_number(value: object) -> object:
    if isinstance(value, int | float):
        raise ValueError("give the alarm's `since` as it came")
    return value


class Acknowledge(commands.Acknowledge):
    since: Annotated[AwareDatetime, BeforeValidator(_not_a_number)] | None = None
    """That of the alarm that was seen. If it has been raised again meanwhile, nothing is done."""


@router.post("/beds/{bed}/alarms/acknowledge")
async def acknowledge(bed: TheBed, body: Acknowledge) -> BedDescription:
    """Acknowledge one alarm, or without `code` all. A latched alarm is reset.

    With the alarm's `since`, the answer is 409 if it has been raised again meanwhile.
    """
    meant = (alarm for alarm in bed.describe().alarms if body.code in (None, alarm.code))
    if body.since and any(alarm.since != body.since for alarm in meant):
        text = "the alarm has changed since it was shown. Look at it again"
        raise ConflictError(text, "alarm_changed")
    await bed.do(commands.Acknowledge(code=body.code))
    return bed.describe()


@router.post("/beds/{bed}/alarms/pause", status_code=204)
async def pause_bed_audio(bed: TheBed) -> None:
    """Silence this bed's present alarms for two minutes. A new one still sounds."""
    await bed.do(PauseAudio(on=True))


@router.delete("/beds/{bed}/alarms/pause", status_code=204)
async def resume_bed_audio(bed: TheBed) -> None:
    await bed.do(PauseAudio(on=False))


@router.post("/alarms/pause", status_code=204)
async def pause_audio(ward: TheWard) -> None:
    """Silence every bed's present alarms for two minutes. A new one still sounds."""
    await _pause(ward, on=True)


@router.delete("/alarms/pause", status_code=204)
async def resume_audio(ward: TheWard) -> None:
    await _pause(ward, on=False)


@router.patch("/beds/{bed}/limits")
async def change_limits(bed: TheBed, changes: _LimitChanges) -> BedDescription:
    """Change some fields of some limits, as in `{"hr_high": {"enabled": true, "value": 120}}`.

    Where both are enabled, a low limit must stay under its high one.
    """
    await bed.do(ChangeLimits(changes=changes))
    return bed.describe()


@router.post("/beds/{bed}/events", status_code=201, response_model=CareEvent)
async def mark_event(bed: TheBed, body: Mark) -> Answer | None:
    return await bed.do(body)


@router.delete("/beds/{bed}/events/{event}")
async def withdraw_event(bed: TheBed, event: int) -> BedDescription:
    """Take a care event back. The audit log keeps it."""
    if bed.blinded:  # a hidden marker must not be taken back, or be found by trying
        view = bed.occupied()
        if all(each.id != event for each in view.events(await view.read(StoredRecording.events))):
            raise NotFoundError.of("no_such_event")
    await bed.do(WithdrawEvent(event=event))
    return bed.describe()


@router.post("/beds/{bed}/tasks", status_code=201)
async def add_task(bed: TheBed, body: AddTask) -> BedDescription:
    """Add care that can wait until the patient is awake, or at the latest until `due`.

    `due` is on the computer's clock, also in a replay, and at most seven days ahead.
    """
    await bed.do(body)
    return bed.describe()


@router.post("/beds/{bed}/tasks/{task}/done")
async def finish_task(bed: TheBed, task: int) -> BedDescription:
    """It becomes a care event."""
    await bed.do(FinishTask(task=task))
    return bed.describe()


@router.delete("/beds/{bed}/tasks/{task}")
async def cancel_task(bed: TheBed, task: int) -> BedDescription:
    await bed.do(CancelTask(task=task))
    return bed.describe()


@router.post("/beds/{bed}/observations", status_code=201)
async def observe(bed: TheBed, body: Observe) -> BedDescription:
    """Say whether the patient is awake or asleep now. It counts for a day."""
    await bed.do(body)
    return bed.describe()


@router.delete("/beds/{bed}/observations/{observation}")
async def withdraw_observation(bed: TheBed, observation: int) -> BedDescription:
    """Take an observation back, from now on. Past readings stay as they were given."""
    await bed.do(Withdraw(observation=observation))
    return bed.describe()


@router.post("/beds/{bed}/confirm")
async def confirm_patient(bed: TheBed, body: Confirm) -> BedDescription:
    """Answer `confirm_patient`: join the recording to the stay, or take the ward's settings."""
    await bed.do(body)
    return bed.describe()


@router.post("/beds/{bed}/recording", status_code=201)
async def start_recording(bed: TheBed, body: Start) -> BedDescription:
    """Start a recording in an empty bed, with the ward's limits and no history."""
    await bed.do(body)
    return bed.describe()


@router.patch("/beds/{bed}/recording")
async def change_recording(bed: TheBed, body: Settings) -> BedDescription:
    """Only an admin may send `blinded`."""
    if "blinded" in body.model_fields_set:
        require(bed.person, "set_blinding")
    await bed.do(body)
    return bed.describe()


@router.delete("/beds/{bed}/recording")
async def end_recording(bed: TheBed) -> BedDescription:
    """End the recording and empty the bed. Nothing is deleted."""
    await bed.do(End())
    return bed.describe()


async def _pause(ward: list[BedView], *, on: bool) -> None:
    async def pause(bed: BedView) -> None:
        with suppress(ConflictError):  # an empty bed has nothing to pause
            await bed.do(PauseAudio(on=on))

    await asyncio.gather(*map(pause, ward))
