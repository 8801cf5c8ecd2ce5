"""Playing recorded or simulated signal at a device's pace."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from threading import Event

from .source import Block, Channel, Marker, Piece, SourceInfo, numbered, part

BLOCK_SECONDS = 0.125
"""Real time between blocks: 32 samples at 256 Hz and speed 1."""
_MAX_BLOCK_SECONDS = 60.0

Pieces = Callable[[float], Iterator[Piece]]
"""The whole signal from its start, given the seconds of it that will only be skipped."""


class Replay:
    """Each block is due at a time counted from the start, so delays never add up."""

    def __init__(
        self,
        info: SourceInfo,
        channels: Sequence[Channel],
        pieces: Pieces,
        *,
        loop: bool = False,
        markers: Sequence[tuple[float, str]] = (),
    ) -> None:
        """`markers` have their time in seconds from the start. A loop does not repeat them."""
        self.channels = channels
        self.info = info
        self._pieces = pieces
        self._loop = loop
        self._markers = sorted(markers)

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Block | Marker]:
        markers, end = deque(each for each in self._markers if each[0] >= skip), skip
        for block in numbered(self._paced(stop, skip)):
            yield block
            end += self.info.seconds(block.eeg, block.ecg)
            while markers and markers[0][0] <= end + 1e-6:
                t, text = markers.popleft()
                yield Marker("marker", text, max(0.0, end - t))

    def _paced(self, stop: Event, skip: float) -> Iterator[Piece]:
        rate = self.info.rates[0] or self.info.rates[1] or 0
        history = max(0.0, self.info.history - skip)
        block_seconds = min(BLOCK_SECONDS * self.info.speed, _MAX_BLOCK_SECONDS)
        started = None
        played = 0
        for piece in self._after(skip):
            started = time.monotonic() if started is None else started
            size = piece[0 if self.info.eeg else 1].shape[-1]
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
                yield tuple(part(each, given, upto, parts) for each in piece)
                given = upto
            played += size

    def _after(self, skip: float) -> Iterator[Piece]:
        rates = *self.info.rates, *(channel.rate for channel in self.info.kept)
        left = [round(skip * (rate or 0)) for rate in rates]
        for _ in itertools.count() if self._loop else [0]:
            for piece in self._pieces(skip):
                pairs = list(zip(piece, left, strict=True))
                rest = tuple(each[..., count:] for each, count in pairs)
                if rest[0].size or rest[1].size:
                    yield rest
                left = [max(0, count - each.shape[-1]) for each, count in pairs]
