"""A recording's rows of signal and readings, as they travel from a bedside to a server."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from ..names import ID_PATTERN
from .database import Row

Identifier = Annotated[str, StringConstraints(pattern=ID_PATTERN)]
Count = Annotated[int, Field(ge=0, lt=1 << 53)]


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
