"""What the routes share, and how they get at it."""

from dataclasses import dataclass, field
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from ..monitor.bed.local import Bed
from ..monitor.link.remote import RemoteBed
from ..monitor.runtime.ward import RunningWard
from ..monitor.storage.archive import Archive
from ..monitor.storage.recording_file import StoredRecording
from .auth.accounts import Accounts
from .auth.traffic import Traffic

AnyBed = Bed | RemoteBed


@dataclass(frozen=True, slots=True)
class ServerContext:
    ward: RunningWard
    accounts: Accounts
    zone: ZoneInfo
    on_loopback: bool
    traffic: Traffic = field(default_factory=Traffic)

    @property
    def beds(self) -> dict[str, AnyBed]:
        return self.ward.beds

    @property
    def archive(self) -> Archive:
        return self.ward.archive


async def _context(connection: HTTPConnection) -> ServerContext:
    return connection.app.state.context


TheContext = Annotated[ServerContext, Depends(_context)]


async def _bed(bed: str, context: TheContext) -> AnyBed:
    if bed not in context.beds:
        raise HTTPException(404, f"there is no bed {bed!r}. Beds: {', '.join(context.beds)}")
    return context.beds[bed]


def _recording(recording: str, context: TheContext) -> StoredRecording:
    going_on = [bed.recording for bed in list(context.beds.values())]
    found = next((r.stored for r in going_on if r and r.metadata.id == recording), None)
    if (found := found or context.archive.find(recording)) is None:
        raise HTTPException(404, f"there is no recording {recording!r}")
    return found


TheBed = Annotated[AnyBed, Depends(_bed)]
TheRecording = Annotated[StoredRecording, Depends(_recording)]
