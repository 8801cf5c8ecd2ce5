"""What goes into a BedCore, and what comes out."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from ...hardware.core.source import Absent, Block, Marker, Samples, SourceInfo
from ..alarms.machine import AlarmChanged
from ..messages import BusTopic, Message
from ..storage.database import TableRow
from ..storage.records import CareEvent, RecordingMetadata, RecordingState
from .commands import Command

if TYPE_CHECKING:
    from .acquisition import Acquisition


class LastRecording(NamedTuple):
    """What the store holds of a bed's newest recording."""

    metadata: RecordingMetadata
    state: RecordingState
    written: float = 0.0
    """The wall clock at the last reading."""
    clock_step: float = 0.0
    readings: tuple[Message, ...] = ()
    """The newest, and those before it in its epoch."""
    events: int = 0
    end_marked: bool = False


class Opened(NamedTuple):
    """The first input."""

    last: LastRecording | None


class SourceStarted(NamedTuple):
    pass


class SourceEnded(NamedTuple):
    pass


class SourceFailed(NamedTuple):
    """The source or the processor raised an error. Both will be started again."""

    cause: str


class Queued(NamedTuple):
    """Samples are here, and wait for their turn."""


class SamplesArrived(NamedTuple):
    eeg: Samples
    ecg: Samples
    backlog_s: float = 0.0
    """Their least age, where it is known to be more than their arrival shows."""
    topics: Collection[BusTopic] = ()
    """The messages to make besides readings and epochs."""


class EarlySamples(NamedTuple):
    """Live ones that only traces can take, until the gap before them is filled. They come again."""

    recording: str
    block: Block
    topics: Collection[BusTopic]


class Restored(NamedTuple):
    """A processor that has been brought up to a recording's last reading."""

    recording: str
    acquisition: "Acquisition"


class Unreadable(NamedTuple):
    """A recording cannot be resumed."""

    recording: str
    cause: str


class Gap(NamedTuple):
    """Record the signal as missing, up to this second."""

    recording: str
    until: int


class Tick(NamedTuple):
    """Twice a second, with what the core cannot see for itself."""

    storage_low: bool = False
    claimed_twice: bool = False
    bed_failed: bool = False
    shared_part_failed: bool = False


class Requested(NamedTuple):
    user: str
    command: Command


class WriterReport(NamedTuple):
    recording: str
    saved: int
    failed: bool


Input = (
    Opened
    | SourceStarted
    | SourceEnded
    | SourceFailed
    | SourceInfo
    | Absent
    | Marker
    | Queued
    | SamplesArrived
    | EarlySamples
    | Restored
    | Unreadable
    | Gap
    | Tick
    | Requested
    | WriterReport
)


class Save(NamedTuple):
    """Answer with a WriterReport."""

    recording: str
    rows: list[TableRow]


class Close(NamedTuple):
    """No further Save will come for this recording."""

    recording: str


class DescriptionChanged(NamedTuple):
    """Screens should get the bed's description now, not with the next heartbeat."""


Output = Save | Close | Message | AlarmChanged | CareEvent | DescriptionChanged
