"""What the routes share, and how they get at it."""

from dataclasses import dataclass, field
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from ..monitor.bed.interface import Bed
from ..monitor.notify.notifier import Notifier
from ..monitor.runtime.background import READS
from ..monitor.runtime.ward import RunningWard
from ..monitor.storage.archive import Archive
from ..monitor.storage.recording_file import StoredRecording
from .auth.cached_accounts import CachedAccounts
from .auth.traffic import Traffic


@dataclass(frozen=True, slots=True)
class ServerContext:
    ward: RunningWard
    accounts: CachedAccounts
    zone: ZoneInfo
    on_loopback: bool
    traffic: Traffic = field(default_factory=Traffic)
    notifier: Notifier = field(default_factory=Notifier)

    @property
    def beds(self) -> dict[str, Bed]:
        return self.ward.beds

    @property
    def archive(self) -> Archive:
        return self.ward.archive


async def _context(connection: HTTPConnection) -> ServerContext:
    return connection.app.state.context


TheContext = Annotated[ServerContext, Depends(_context)]


async def _bed(bed: str, context: TheContext) -> Bed:
    if bed not in context.beds:
        raise HTTPException(404, f"there is no bed {bed!r}. Beds: {', '.join(context.beds)}")
    return context.beds[bed]


async def _recording(recording: str, context: TheContext) -> StoredRecording:
    going_on = filter(None, (bed.stored for bed in context.beds.values()))
    found = next((each for each in going_on if each.metadata.id == recording), None)
    archive = context.archive
    found = found or await READS.run(lambda: archive.find(recording), archive.path(recording))
    if found is None:
        raise HTTPException(404, f"there is no recording {recording!r}")
    return found


TheBed = Annotated[Bed, Depends(_bed)]
TheRecording = Annotated[StoredRecording, Depends(_recording)]
