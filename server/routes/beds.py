"""The routes that describe beds as they are now."""

from fastapi import APIRouter
from fastapi.responses import Response
from pydantic import BaseModel

from ...monitor.alarms.limits import KINDS, Limit
from ...monitor.alarms.shown import ActiveAlarm, most_urgent_first
from ...monitor.bed.description import BedDescription
from ...monitor.messages import EpochMessage, ReadingMessage
from ...monitor.storage.handover import Handover, WhichNight
from ...monitor.storage.recording_file import StoredRecording
from ...monitor.storage.records import BedsideObservation, CareEvent, Value
from ..auth.access import READER
from ..context import TheContext
from ..views import TheBed, TheWard
from .history import From, To, history
from .recordings import get_handover

router = APIRouter(prefix="/api/v1", dependencies=[READER])


class DescribedLimit(Limit):
    label: str
    unit: str
    above: bool
    least: float
    most: float


class Entries(BaseModel):
    events: list[CareEvent]
    values: list[Value]
    observations: list[BedsideObservation]


class Link(BaseModel):
    connected: bool
    dropped: int


@router.get("/link")
async def get_link(context: TheContext) -> Link | None:
    """Whether the MQTT broker is reached, and how many bad messages came. Null without `--mqtt`."""
    hub = context.ward.hub
    return hub and Link(connected=hub.connected, dropped=hub.dropped)


@router.get("/beds")
async def list_beds(ward: TheWard) -> list[BedDescription]:
    """Every bed with its newest reading, which is current only while `status` is `running`."""
    return [bed.snapshot() for bed in ward]


@router.get("/alarms")
async def list_alarms(ward: TheWard) -> list[ActiveAlarm]:
    """Every alarm that is active, acknowledged or latched, the most urgent first."""
    return most_urgent_first([alarm for bed in ward for alarm in bed.snapshot().alarms])


@router.get("/beds/{bed}/readings", response_model=list[ReadingMessage])
async def list_readings(bed: TheBed, first: From = None, to: To = None) -> Response:
    """The present recording's readings, one a second."""
    return await history(bed.recording(), "reading", first, to)


@router.get("/beds/{bed}/epochs", response_model=list[EpochMessage])
async def list_epochs(bed: TheBed, first: From = None, to: To = None) -> Response:
    """The present recording's 30 s epochs."""
    return await history(bed.recording(), "epoch", first, to)


@router.get("/beds/{bed}/handover")
async def get_bed_handover(bed: TheBed, night: WhichNight | None = None) -> Handover | None:
    """That of the present recording. Null for an empty bed."""
    recording = bed.recording()
    return recording and await get_handover(recording, night)


@router.get("/beds/{bed}/entries")
async def list_entries(bed: TheBed) -> Entries:
    """What staff entered in the present recording and can still take back, oldest first."""
    if (view := bed.recording()) is None:
        return Entries(events=[], values=[], observations=[])

    def entries(stored: StoredRecording) -> Entries:
        presses = [each for each in stored.observations() if each.withdrawn_t is None]
        return Entries(
            events=view.events([each for each in stored.events() if each.kind != "marker"]),
            values=view.values(stored.values()),
            observations=view.observations(presses),
        )

    return await view.read(entries)


@router.get("/beds/{bed}/limits")
async def get_limits(bed: TheBed) -> dict[str, DescribedLimit]:
    described = {}
    for code, limit in bed.occupied().stored.state.limits:
        label, unit, above, least, most = KINDS[code][:5]
        described[code] = DescribedLimit(
            **dict(limit), label=label, unit=unit, above=above, least=least, most=most
        )
    return described
