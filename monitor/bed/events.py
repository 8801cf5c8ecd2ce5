"""What goes into a BedCore, and what comes out."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ...dsp.eeg.state.terms import State
from ...dsp.eeg.state.tracker import Memory
from ...hardware.core.source import Samples
from ..alarms.machine import AlarmChanged
from ..messages import Message
from ..runtime.inbox import Arrived
from ..storage.records import RecordingMetadata, RecordingState, Value
from ..storage.rows.database import TableRow
from .commands import Answer, Command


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
    """The number of the last one. `last_value` and `level_rows` are such numbers too."""
    memory: Memory | None = None
    end_marked: bool = False
    values: Sequence[Value] = ()
    last_value: int = 0
    level_rows: int = 0


class Opened(NamedTuple):
    """The first input. With a `flaw`, the bed's last recording must not be resumed."""

    last: LastRecording | None
    flaw: Literal["unreadable", "backup"] | None = None


class Past(NamedTuple):
    """The answer to `BedCore.needs_past`. It is empty if the disk did not give one."""

    recording: str
    states: Sequence[State] = ()
    """Of the patient's last 24 h."""
    signal: tuple[int, Samples, Samples] | None = None
    """The second at which the last minutes of EEG and ECG begin, and their samples."""


class SourceStarted(NamedTuple):
    pass


class SourceEnded(NamedTuple):
    pass


class SourceFailed(NamedTuple):
    """The source or the processor raised an error. Both will be started again."""

    cause: str


class Tick(NamedTuple):
    """Twice a second, with what the core cannot see for itself."""

    samples_waiting: bool = False
    storage_failing: bool = False
    storage_low: bool = False
    claimed_twice: bool = False
    bed_failed: bool = False
    shared_part_failed: bool = False
    notify_failing: bool = False


class Requested(NamedTuple):
    user: str
    command: Command


class Sent(NamedTuple):
    """The newest reading that subscribers have been given."""

    recording: str
    reading: Message


_SourceInput = SourceStarted | Arrived | SourceEnded | SourceFailed
Input = Opened | Past | _SourceInput | Tick | Requested | Sent


class Save(NamedTuple):
    """Publish the messages once the rows are saved. After the `last`, close the file."""

    recording: str
    rows: list[TableRow]
    messages: list[Message]
    last: bool = False


class DescriptionChanged(NamedTuple):
    """Screens should get the bed's description now, not with the next heartbeat."""


Output = Save | Message | AlarmChanged | Answer | DescriptionChanged
