"""A recording's rows of signal and readings, as they travel from a bedside to a server."""

import math
from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from ...hardware.core.source import Samples
from ..names import ID_PATTERN
from .recording_file import SAMPLE_TYPE
from .rows.database import Row, TableRow

Identifier = Annotated[str, StringConstraints(pattern=ID_PATTERN)]
Count = Annotated[int, Field(ge=0, lt=1 << 53)]
SampleRow = tuple[Count, float, int, bytes]
SampleRun = tuple[str, int, Samples]
"""A table, the index of the first sample, and a row of samples for each lead."""


class SignalRows(BaseModel):
    """Rows of a recording's tables, as they are stored, up to the reading `until`."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    until: Count
    reading: list[tuple[Count, str, str]]
    epoch: list[tuple[Count, bytes, str]]
    eeg: list[SampleRow]
    ecg: list[SampleRow]
    kept: dict[str, list[SampleRow]] = {}
    """By table."""


SIGNAL_TABLES = ("reading", "epoch", "eeg", "ecg")


class Increment(SignalRows):
    """What the daemon has just saved, which follows on from the reading `after`."""

    recording: Identifier
    after: Count

    @classmethod
    def of(cls, recording: str, after: int, rows: list[tuple[str, Row]]) -> Self:
        tables = {name: [row for table, row in rows if table == name] for name in SIGNAL_TABLES}
        kept: dict[str, list[Row]] = {}
        for table, row in rows:
            if table not in tables:
                kept.setdefault(table, []).append(row)
        until = tables["reading"][-1][0]
        return cls(recording=recording, after=after, until=until, kept=kept, **tables)


def sample_rows(runs: Iterable[SampleRun], t: int) -> list[TableRow]:
    """For the samples that came with the reading `t`. A signal that is all missing gets no row."""
    with np.errstate(over="ignore"):
        return [
            (table, (index, t, len(leads), leads.astype(SAMPLE_TYPE).tobytes()))
            for table, index, leads in runs
            # Looking at one sample first spares nearly every row the search through all.
            if leads.size and not (math.isnan(leads[0, 0]) and np.isnan(leads).all())
        ]
