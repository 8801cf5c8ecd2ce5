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
class Station:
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


async def _station(connection: HTTPConnection) -> Station:
    return connection.app.state.station


TheStation = Annotated[Station, Depends(_station)]


async def _bed(bed: str, station: TheStation) -> AnyBed:
    if bed not in station.beds:
        raise HTTPException(404, f"there is no bed {bed!r}. Beds: {', '.join(station.beds)}")
    return station.beds[bed]


def _recording(recording: str, station: TheStation) -> StoredRecording:
    going_on = [bed.recording for bed in list(station.beds.values())]
    found = next((r.stored for r in going_on if r and r.about.id == recording), None)
    if (found := found or station.archive.find(recording)) is None:
        raise HTTPException(404, f"there is no recording {recording!r}")
    return found


TheBed = Annotated[AnyBed, Depends(_bed)]
TheRecording = Annotated[StoredRecording, Depends(_recording)]
