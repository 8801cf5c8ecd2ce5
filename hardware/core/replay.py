"""Playing recorded or simulated signal at a device's pace."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from threading import Event

from .source import Block, Channel, Samples, SourceInfo, numbered, part

BLOCK_SECONDS = 0.125
"""Real time between blocks: 32 samples at 256 Hz and speed 1."""
_MAX_BLOCK_SECONDS = 60.0

Piece = tuple[Samples, Samples]
Pieces = Callable[[float], Iterator[Piece]]
"""The whole signal from its start, given the seconds of it that will only be skipped."""


class Replay:
    """Each block is due at a time counted from the start, so delays never add up."""

    def __init__(
        self, info: SourceInfo, channels: Sequence[Channel], pieces: Pieces, *, loop: bool = False
    ) -> None:
        self.channels = channels
        self.info = info
        self._pieces = pieces
        self._loop = loop

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Block]:
        return numbered(self._paced(stop, skip))

    def _paced(self, stop: Event, skip: float) -> Iterator[Piece]:
        rate = self.info.rates[0] or self.info.rates[1] or 0
        history = max(0.0, self.info.history - skip)
        block_seconds = min(BLOCK_SECONDS * self.info.speed, _MAX_BLOCK_SECONDS)
        started = None
        played = 0
        for eeg, ecg in self._after(skip):
            started = time.monotonic() if started is None else started
            size = eeg.shape[1] if self.info.eeg else len(ecg)
            past = (played + size) / rate <= history
            parts = 1 if past else min(size, math.ceil(size / rate / block_seconds))
            given = 0
            for upto in range(1, parts + 1):
                end = played + size * upto // parts
                wait = started + (end / rate - history) / self.info.speed - time.monotonic()
                # As from a device, what has piled up comes in one block.
                piled = size * (upto - given) / parts / rate
                if wait < -BLOCK_SECONDS and upto < parts and piled < _MAX_BLOCK_SECONDS:
                    continue
                if stop.wait(max(0.0, wait)):
                    return
                yield part(eeg, given, upto, parts), part(ecg, given, upto, parts)
                given = upto
            played += size

    def _after(self, skip: float) -> Iterator[Piece]:
        eeg_left, ecg_left = (round(skip * (rate or 0)) for rate in self.info.rates)
        for _ in itertools.count() if self._loop else [0]:
            for eeg, ecg in self._pieces(skip):
                if eeg.shape[1] > eeg_left or len(ecg) > ecg_left:
                    yield eeg[:, eeg_left:], ecg[ecg_left:]
                eeg_left, ecg_left = max(0, eeg_left - eeg.shape[1]), max(0, ecg_left - len(ecg))
