"""What every whole recording looks like, whether it is in a file or in memory."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Protocol

import numpy as np

from ..channels.derivation import Overrides, Selection, select
from ..edf.export_marks import ExportMarks
from .source import Channel, Samples, SourceInfo, Stretch

_PIECE_SECONDS = 300


class Recorded(Protocol):
    info: SourceInfo
    seconds: float
    selection: Selection

    @property
    def channels(self) -> Sequence[Channel]: ...

    def marks(self) -> ExportMarks: ...

    def pieces(self) -> Iterator[tuple[Samples, Samples]]: ...

    def stretches(self) -> Iterator[Stretch]:
        """The whole recording, a few minutes at a time."""
        ...

    def choosing(self, overrides: Overrides) -> "Recorded":
        """The same recording with another choice of channels."""
        ...


class InMemory:
    """A row of samples for each channel, with its own unit and rate. All start together."""

    def __init__(
        self,
        channels: Sequence[Channel],
        rows: Sequence[Samples],
        overrides: Overrides,
        start: datetime | None = None,
    ) -> None:
        self.channels, self._rows = channels, rows
        self.selection = chosen = select(channels, overrides)
        used = [c for each in (chosen.eeg, chosen.ecg) if each for c in each.channels]
        self.seconds = max(len(rows[c.number - 1]) / c.rate for c in used)
        eeg, ecg = (each.signal if each else None for each in (chosen.eeg, chosen.ecg))
        self.info = SourceInfo(
            "memory", eeg, ecg, start, warnings=chosen.warnings, kept=chosen.kept_channels
        )

    def marks(self) -> ExportMarks:
        return ExportMarks()

    def pieces(self) -> Iterator[tuple[Samples, Samples]]:
        return map(self.selection.samples, self.stretches())

    def stretches(self) -> Iterator[Stretch]:
        for t in range(0, int(np.ceil(self.seconds)), _PIECE_SECONDS):
            until = min(self.seconds, t + _PIECE_SECONDS)

            def read(channel: Channel, t: float = t, until: float = until) -> Samples:
                first, last = round(t * channel.rate), round(until * channel.rate)
                row = np.asarray(self._rows[channel.number - 1][first:last], np.float64)
                return np.pad(row, (0, last - first - len(row)), constant_values=np.nan)

            yield read

    def choosing(self, overrides: Overrides) -> "InMemory":
        return InMemory(self.channels, self._rows, overrides, self.info.start)
