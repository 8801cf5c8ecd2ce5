"""Playing recorded or simulated signal at a device's pace."""

import math
import time
from collections.abc import Callable, Iterator
from threading import Event

from .source import Block, Samples, SourceInfo, numbered

BLOCK_SECONDS = 0.125
"""Real time between blocks: 32 samples at 256 Hz and speed 1."""
_LONGEST_BLOCK_SECONDS = 60.0

Pieces = Callable[[], Iterator[tuple[Samples, Samples]]]


class Replay:
    """Each block is due at a time counted from the start, so delays never add up."""

    def __init__(self, info: SourceInfo, pieces: Pieces, *, loop: bool = False) -> None:
        self.info = info
        self._pieces = pieces
        self._loop = loop

    def blocks(self, stop: Event) -> Iterator[Block]:
        return numbered(self._paced(stop))

    def _paced(self, stop: Event) -> Iterator[tuple[Samples, Samples]]:
        lead = self.info.eeg or self.info.ecg
        assert lead is not None
        block_seconds = min(BLOCK_SECONDS * self.info.speed, _LONGEST_BLOCK_SECONDS)
        started = time.monotonic()
        played = 0
        for eeg, ecg in self._repeated():
            size = eeg.shape[1] if self.info.eeg else len(ecg)
            past = (played + size) / lead.rate <= self.info.history
            parts = 1 if past else min(size, math.ceil(size / lead.rate / block_seconds))
            for part in range(parts):
                end = played + size * (part + 1) // parts
                due = started + (end / lead.rate - self.info.history) / self.info.speed
                if stop.wait(max(0.0, due - time.monotonic())):
                    return
                yield _part(eeg, part, parts), _part(ecg, part, parts)
            played += size

    def _repeated(self) -> Iterator[tuple[Samples, Samples]]:
        yield from self._pieces()
        while self._loop:
            yield from self._pieces()


def _part(samples: Samples, part: int, parts: int) -> Samples:
    size = samples.shape[-1]
    return samples[..., size * part // parts : size * (part + 1) // parts]
