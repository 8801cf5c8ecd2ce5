"""What travels over MQTT besides a bed's own messages. docs/mqtt.md describes it."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from ..bed.commands import Command
from ..bed.description import BedDescription
from ..names import ID_PATTERN
from ..storage.database import Row
from ..storage.records import CareEvent, RecordingMetadata, RecordingState

ANSWER_SECONDS = 5.0
MAX_MESSAGE_BYTES = 8 << 20
MAX_PUBLIC_BYTES = 2 << 20

Identifier = Annotated[str, StringConstraints(pattern=ID_PATTERN)]
Count = Annotated[int, Field(ge=0, lt=1 << 53)]


def public_topic(bed: str, kind: str) -> str:
    return f"idos/v1/{bed}/{kind}"


def link_topic(bed: str, kind: str) -> str:
    """Apart from the public topics, since notes travel here and commands are obeyed."""
    return f"idos/link/v1/{bed}/{kind}"


class Presence(BaseModel):
    """Retained. The last will is the same without `state`."""

    type: Literal["status"] = "status"
    bed: str
    daemon: Identifier
    online: bool
    linked: bool = False
    """Whether it answers a server's requests."""
    state: BedDescription | None = None
    revision: int | None = None
    """Changes whenever the recording gains more than signal: an event, an alarm, a setting."""


class Cursor(BaseModel):
    """How much of a recording the server holds."""

    recording: Identifier
    seq: Count = 0
    sample_starts: tuple[int, int] = (-1, -1)
    events: Count = 0
    audit: Count = 0


class Request(BaseModel):
    """With a cursor, for what follows it; with a command, to carry it out; else for the list."""

    id: Identifier
    server: Identifier
    daemon: Identifier
    cursor: Cursor | None = None
    command: Command | None = None
    user: Annotated[str, StringConstraints(max_length=64)] = ""
    recording: Identifier | None = None
    """The recording that the command is meant for."""


class SignalRows(BaseModel):
    """Rows of a recording's tables, as they are stored, up to the reading `until`."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    until: Count
    reading: list[tuple[Count, str, str]]
    epoch: list[tuple[Count, bytes, str]]
    eeg: list[tuple[Count, float, int, bytes]]
    ecg: list[tuple[Count, float, int, bytes]]


SIGNAL_TABLES = ("reading", "epoch", "eeg", "ecg")


class Increment(SignalRows):
    """What the daemon has just saved, which follows on from the reading `after`."""

    recording: Identifier
    after: Count

    @classmethod
    def of(cls, recording: str, after: int, rows: list[tuple[str, Row]]) -> Self:
        tables = {name: [row for table, row in rows if table == name] for name in SIGNAL_TABLES}
        return cls(recording=recording, after=after, until=tables["reading"][-1][0], **tables)


class Rows(SignalRows):
    """All that follows a cursor, or its first part."""

    about: RecordingMetadata
    chart: RecordingState
    newest: Count
    event: list[tuple[Count, str]]
    audit: list[tuple[Count, str]]


class RecordingEntry(BaseModel):
    id: Identifier
    ended: float | None


class Reply(BaseModel):
    id: Identifier
    refusal: tuple[Literal["conflict", "invalid"], str] | None = None
    event: CareEvent | None = None
    state: BedDescription | None = None
    rows: Rows | None = None
    recordings: list[RecordingEntry] = []
