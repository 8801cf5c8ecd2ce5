"""What travels over MQTT besides a bed's own messages. docs/guides/mqtt.md describes it."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints

from ..bed.commands import AddedValues, Command
from ..bed.description import BedDescription
from ..refusals import Param
from ..storage.records import CareEvent, RecordingMetadata, RecordingState, Task
from ..storage.signal_rows import Count, Identifier, SignalRows
from .releases import FIRST_PROTOCOL

ANSWER_SECONDS = 5.0
MAX_REPLY_SECONDS = 120
MAX_MESSAGE_BYTES = 8 << 20
MAX_PUBLIC_BYTES = 2 << 20

Second = Annotated[int, Field(gt=-(1 << 53), lt=1 << 53)]


def public_topic(bed: str, kind: str) -> str:
    return f"idos/v1/{bed}/{kind}"


def link_topic(bed: str, kind: str) -> str:
    """Apart from the public topics, since notes travel here and commands are obeyed."""
    return f"idos/link/v1/{bed}/{kind}"


class Greeting(BaseModel):
    """The part of a Presence that no release will change."""

    type: Literal["status"] = "status"
    bed: str
    protocol: int = FIRST_PROTOCOL


class Presence(Greeting):
    """Retained. The last will is the same without `state`."""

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
    """Like `events`, the number of the last row of that log."""
    values: Count = 0
    levels: Count = 0
    """That row may have grown since, so it is sent again."""
    kept_starts: dict[str, int] = {}
    """By table."""


class Addressed(BaseModel):
    """The part of a Request that no release will change."""

    id: Identifier
    server: Identifier
    daemon: Identifier
    protocol: int = FIRST_PROTOCOL


class Request(Addressed):
    """With a cursor, for what follows it; with a command, to carry it out; else for the list."""

    cursor: Cursor | None = None
    seconds: Annotated[int, Field(ge=1)] = MAX_REPLY_SECONDS
    """How much signal to send at most."""
    command: Command | None = None
    user: Annotated[str, StringConstraints(max_length=64)] = ""
    recording: Identifier | None = None
    """The recording that the command is meant for."""


class Rows(SignalRows):
    """All that follows a cursor, or its first part."""

    about: RecordingMetadata
    chart: RecordingState
    newest: Count
    event: list[tuple[Count, str]]
    audit: list[tuple[Count, str]]
    event_numbers: list[Count] | None = None
    audit_numbers: list[Count] | None = None
    """Each row's own number. An older daemon sends none, and its rows follow on from the cursor."""
    value: list[tuple[Count, Second, str]] = Field(default=[])
    level: list[tuple[Count, Second, bytes]] = Field(default=[])


class RecordingEntry(BaseModel):
    id: Identifier
    ended: float | None


class Reply(BaseModel):
    id: Identifier
    refusal: tuple[Literal["conflict", "invalid"], str] | None = None
    refusal_code: str = "refused"
    refusal_params: dict[str, Param] = {}
    not_found: bool = False
    """An older server knows only two kinds of refusal, so this one is also `invalid`."""
    event: CareEvent | None = None
    values: AddedValues | None = None
    task: Task | None = None
    state: BedDescription | None = None
    rows: Rows | None = None
    recordings: list[RecordingEntry] = []
