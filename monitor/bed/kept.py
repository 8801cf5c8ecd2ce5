"""A source's kept channels on their way into a recording. The processor never sees them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...dsp.ward_values import ROOM
from ...hardware.core.source import KeptChannel, Samples
from ...hardware.room import per_second
from ..storage.levels import Level
from ..storage.rows.row_format import kept_table
from ..storage.signal_rows import SampleRun

_MAX_AHEAD_SECONDS = 120
"""A channel may go on while the EEG has stopped, and must not fill the memory."""


@dataclass(slots=True)
class _Waiting:
    channel: KeptChannel
    table: str
    first: int
    """The index of the first of the `parts`."""
    parts: list[Samples]
    count: int = 0


class KeptSamples:
    """They wait for the reading of their second. No reading waits for them."""

    def __init__(self, t: int) -> None:
        self.continue_at(t)

    def continue_at(self, t: int) -> None:
        """The next samples are those from second `t` on, perhaps of other channels."""
        self._t, self._waiting = t, list[_Waiting]()

    def add(
        self, samples: Sequence[Samples], sent: Sequence[KeptChannel], stored: Sequence[KeptChannel]
    ) -> None:
        """`sent` are the source's channels, and `stored` the recording's, which include them."""
        if not self._waiting:
            self._waiting = [
                _Waiting(each, kept_table(stored.index(each)), round(self._t * each.rate), [])
                for each in sent
            ]
        for waiting, part in zip(self._waiting, samples, strict=True):
            if len(part) and waiting.count <= _MAX_AHEAD_SECONDS * waiting.channel.rate:
                waiting.parts.append(part)
                waiting.count += len(part)

    def take_until(self, t: int) -> tuple[list[SampleRun], list[Level]]:
        runs: list[SampleRun] = []
        levels: list[Level] = []
        for waiting in self._waiting:
            rate, first = waiting.channel.rate, waiting.first
            if (due := min(waiting.count, math.ceil(t * rate - 1e-6) - first)) <= 0:
                continue
            samples = np.concatenate(waiting.parts)
            waiting.parts, waiting.first = [samples[due:]], first + due
            waiting.count -= due
            runs.append((waiting.table, first, samples[None, :due]))
            if name := waiting.channel.room:
                each_second = per_second(name, samples[:due], rate, first).tolist()
                numbered = enumerate(each_second, math.floor(first / rate + 1e-9))
                levels += [(s, ROOM.index(name), x) for s, x in numbered if not math.isnan(x)]
        return runs, levels
