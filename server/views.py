"""Beds and recordings as one person may see them. Routes and streams get them from here only.

`TheRecording` refuses a blinded person, so a new route shows nothing of a blinded stay. A route
that has something for them takes `RecordingInView` instead. monitor/blinding.py lists what is left.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, NamedTuple, TypeVar

import orjson
from fastapi import Depends

from ..monitor import blinding
from ..monitor.bed.commands import Answer, Command, ConflictError
from ..monitor.bed.description import BedDescription
from ..monitor.bed.interface import Bed
from ..monitor.messages import Message
from ..monitor.runtime.background import READS
from ..monitor.runtime.bus import BED, Batch
from ..monitor.storage.recording_file import StoredRecording
from ..monitor.storage.records import AuditEntry, BedsideObservation, CareEvent, Value
from .auth.access import Reader, ReaderOrScorer
from .auth.roles import Person
from .context import ServerContext, TheContext
from .refusals import HttpRefusalError
from .stays import StayPart, blinded_stays

_T = TypeVar("_T")
_Event = TypeVar("_Event", bound=CareEvent)


class BedView(NamedTuple):
    bed: Bed
    person: Person

    @property
    def blinded(self) -> bool:
        """It is asked anew each time, so that an open stream follows a change at once."""
        return not self.person.may("see_blinded") and self.bed.blinded

    @property
    def sees_whole_description(self) -> bool:
        return self.person.may("read_notes") and not self.blinded

    def describe(self) -> BedDescription:
        """As of this moment."""
        return self._shown(self.bed.describe())

    def snapshot(self) -> BedDescription:
        """As of a moment ago, which costs less."""
        return self._shown(self.bed.bus.snapshot().bed)

    def snapshot_text(self) -> str:
        if self.sees_whole_description:
            return self.bed.bus.snapshot().text
        return self.snapshot().model_dump_json()

    def recording(self) -> "RecordingView | None":
        stored = self.bed.stored
        return stored and RecordingView(stored, self.person, self.blinded, self.bed)

    def occupied(self) -> "RecordingView":
        if (recording := self.recording()) is None:
            raise ConflictError.of("no_recording", bed=self.bed.name)
        return recording

    async def do(self, command: Command) -> Answer | None:
        return await self.bed.do(self.person.name, command)

    def _shown(self, bed: BedDescription) -> BedDescription:
        if self.blinded:
            bed = blinding.blind_description(bed)
        return bed if self.person.may("read_notes") else bed.without_free_text()


class StreamView:
    """One bed's messages for one subscriber."""

    def __init__(self, view: BedView) -> None:
        self.bed, self._view = view.bed, view
        self._blinded_recordings: set[str] = set()
        """Their last messages may still be on the way after they have left the bed."""
        self._is_hiding()

    def _is_hiding(self) -> bool:
        blinded = self._view.blinded
        if (blinded or self._blinded_recordings) and (stored := self.bed.stored):
            change = self._blinded_recordings.add if blinded else self._blinded_recordings.discard
            change(stored.metadata.id)
        return blinded or bool(self._blinded_recordings)

    def is_as_for_all(self, batch: Batch) -> bool:
        """Whether these messages may be sent in the frames that subscribers share."""
        if self._is_hiding():
            return False
        return self._view.sees_whole_description or BED not in batch

    def text_of(self, message: Message) -> str | None:
        """None if it must not be sent."""
        hiding = self._is_hiding()
        if message.topic == "bed":
            return self._view.snapshot_text()
        if hiding and (self._view.blinded or self._is_of_blinded_recording(message)):
            return shown.text if (shown := blinding.blind_message(message)) else None
        return message.text

    def _is_of_blinded_recording(self, message: Message) -> bool:
        return orjson.loads(message.text)["recording"] in self._blinded_recordings


class RecordingView(NamedTuple):
    stored: StoredRecording
    person: Person
    blinded: bool
    bed: Bed | None = None
    """The one that it is in."""

    async def read(self, job: Callable[[StoredRecording], _T]) -> _T:
        return await read(self.stored, job)

    def in_full(self) -> StoredRecording:
        if self.blinded:
            text = "this recording is blinded, so its sleep is not shown"
            raise HttpRefusalError(403, text, "blinded")
        return self.stored

    def until_now(self) -> StoredRecording:
        """In full. A night goes on, and ends, also while the amplifier sends nothing."""
        stored, bed = self.in_full(), self.bed.describe() if self.bed else None
        if not (bed and bed.time) or bed.status == "running" or stored.state.ended:
            return stored
        return replace(stored, least_seconds=stored.metadata.second_at(bed.time.timestamp(), 0))

    def messages(self, messages: list[Message]) -> list[Message]:
        if not self.blinded:
            return messages
        return list(filter(None, map(blinding.blind_message, messages)))

    def events(self, events: list[_Event]) -> list[_Event]:
        shown = filter(blinding.is_shown_event, events) if self.blinded else events
        return [e if self.person.may("read_notes") else e.without_free_text() for e in shown]

    def values(self, values: list[Value]) -> list[Value]:
        if self.person.may("read_notes"):
            return values
        return [value.model_copy(update={"user": None}) for value in values]

    def observations(self, presses: list[BedsideObservation]) -> list[BedsideObservation]:
        return list(map(blinding.blind_observation, presses)) if self.blinded else presses

    def entries(self, entries: list[AuditEntry]) -> list[AuditEntry]:
        return list(filter(blinding.is_shown_entry, entries)) if self.blinded else entries


async def read(recording: StoredRecording, job: Callable[[StoredRecording], _T]) -> _T:
    return await READS.run(lambda: job(recording), recording.db.path)


async def stays_blinded_now(context: ServerContext) -> set[str]:
    present = [
        StayPart.of(stored)._replace(blinded=bed.blinded)
        for bed in context.beds.values()
        if (stored := bed.stored)
    ]
    archive, in_beds = context.archive, {part.id for part in present}
    stored = await READS.run(lambda: context.stays.parts(archive, in_beds), archive.folder)
    return blinded_stays([*stored, *present])


async def is_blinded(context: ServerContext, recording: StoredRecording) -> bool:
    if bed := _bed_with(context, recording.metadata.id):  # it is the newest of its stay
        return bed.blinded
    return recording.stay in await stays_blinded_now(context)


def _bed_with(context: ServerContext, recording: str) -> Bed | None:
    beds = context.beds.values()
    return next((b for b in beds if (stored := b.stored) and stored.metadata.id == recording), None)


async def _ward(context: TheContext, person: Reader) -> list[BedView]:
    return [BedView(bed, person) for bed in context.beds.values()]


async def _bed(bed: str, context: TheContext, person: Reader) -> BedView:
    if bed not in context.beds:
        text = f"there is no bed {bed!r}. Beds: {', '.join(context.beds)}"
        raise HttpRefusalError(404, text, "no_such_bed", bed=bed)
    return BedView(context.beds[bed], person)


async def _recording_to_score(
    recording: str, context: TheContext, person: ReaderOrScorer
) -> RecordingView:
    archive, bed = context.archive, _bed_with(context, recording)
    found = bed.stored if bed else None
    found = found or await READS.run(lambda: archive.find(recording), archive.path(recording))
    if found is None:
        raise HttpRefusalError(404, f"there is no recording {recording!r}", "no_such_recording")
    blinded = not person.may("see_blinded") and await is_blinded(context, found)
    return RecordingView(found, person, blinded, bed)


RecordingToScore = Annotated[RecordingView, Depends(_recording_to_score)]
"""Only for a route that tells nothing of what the monitor found, since it admits a scorer."""


async def _recording_in_view(_: Reader, view: RecordingToScore) -> RecordingView:
    return view


TheWard = Annotated[list[BedView], Depends(_ward)]
TheBed = Annotated[BedView, Depends(_bed)]
RecordingInView = Annotated[RecordingView, Depends(_recording_in_view)]


async def _recording(view: RecordingInView) -> StoredRecording:
    return view.in_full()


TheRecording = Annotated[StoredRecording, Depends(_recording)]
