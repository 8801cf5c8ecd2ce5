"""From a device's chunks to a bed's blocks."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..channels.derivation import Selection
from ..channels.naming import one_lead
from .events import Chunk, Layout
from .source import Block, Channel, Samples, SourceError

_GAP_STEP_SECONDS = 60
_APART_SECONDS = 2.0
_NO_SAMPLES = np.empty(0)


class _Leads:
    """Where the electrodes are in one stream's chunks, and their factors to microvolts."""

    def __init__(self, selection: Selection, stream: Sequence[Channel]) -> None:
        eeg, ecg = (
            each if each and each.channels[0] in stream else None
            for each in (selection.eeg, selection.ecg)
        )
        here = [each for each in (eeg, ecg) if each]
        factors = [factor for each in here for factor in each.factors]
        self._rows = np.array([stream.index(c) for each in here for c in each.channels], np.intp)
        self._factors = np.array(factors)[:, None] if set(factors) - {1} else None
        self._eeg_rows, self._has_ecg = len(eeg.channels) if eeg else 0, bool(ecg)
        self._no_eeg = np.empty((len(selection.eeg.channels) if selection.eeg else 1, 0))
        self._kept, self._row_of = selection.kept, {c: n for n, c in enumerate(stream)}

    def pick(self, values: Samples) -> tuple[Samples, Samples]:
        rows, eeg_rows = values.take(self._rows, 0).astype(float, copy=False), self._eeg_rows
        if self._factors is not None:
            with np.errstate(over="ignore"):  # infinity is only a missing sample
                rows *= self._factors
        eeg = rows[:eeg_rows] if eeg_rows else self._no_eeg
        return eeg, one_lead(rows[eeg_rows:]) if self._has_ecg else _NO_SAMPLES

    def pick_kept(self, values: Samples) -> tuple[Samples, ...]:
        def read(channel: Channel) -> Samples:
            return values[self._row_of[channel]] if channel in self._row_of else _NO_SAMPLES

        return tuple(each.samples(read) for each in self._kept)


class StreamAligner:
    """Turns chunks into blocks, and keeps a second stream in step with the first."""

    def __init__(self, layout: Layout, selection: Selection) -> None:
        self._layout = layout
        used = [c for d in (selection.eeg, selection.ecg, *selection.kept) if d for c in d.channels]
        self._two_streams = any(channel in layout.ecg_stream for channel in used)
        if selection.eeg and not set(selection.eeg.channels) <= set(layout.channels):
            raise SourceError("the EEG must be in the first stream. Swap the two names")
        for each in filter(None, (selection.ecg, *selection.kept)):
            if len({channel in layout.channels for channel in each.channels}) > 1:
                what = "ECG electrodes" if each is selection.ecg else "channels of a difference"
                raise SourceError(f"both {what} must be in one stream")
        self._leads = _Leads(selection, layout.channels), _Leads(selection, layout.ecg_stream)
        self._counts = [0, 0]
        self._filled = self._surplus = 0
        self._apart_since: float | None = None
        self._indices = 0, 0

    def rate(self, chunk: Chunk) -> float:
        return (self._layout.ecg_stream if chunk.ecg_stream else self._layout.channels)[0].rate

    def blocks(self, chunk: Chunk) -> Iterator[Block]:
        lost = chunk.lost
        if chunk.ecg_stream and not self._two_streams:
            return
        if chunk.ecg_stream:
            # What was filled in while this stream was away already stands for its loss.
            lost, self._filled = max(0, lost - self._filled), 0
            surplus = min(self._surplus, chunk.values.shape[1])
            chunk, self._surplus = (
                replace(chunk, values=chunk.values[:, surplus:]),
                self._surplus - surplus,
            )
        if lost:
            yield from self._blank(lost, chunk)
        yield self._block(chunk.values, second=chunk.ecg_stream)
        if self._two_streams:
            yield from self._keep_in_step()

    def _keep_in_step(self) -> Iterator[Block]:
        """Bursts put the streams apart for a moment. Only a difference that lasts is mended."""
        rate, now = self._layout.ecg_stream[0].rate, time.monotonic()
        behind = self._counts[0] / self._layout.channels[0].rate - self._counts[1] / rate
        if abs(behind) <= _APART_SECONDS or self._surplus:
            self._apart_since = None
        elif self._apart_since is None:
            self._apart_since = now
        elif now - self._apart_since > _APART_SECONDS / 2:
            count = max(1, round((behind - _APART_SECONDS / 4) * rate))
            self._filled, self._surplus = self._filled + count, max(0, round(-behind * rate))
            nothing = np.empty((len(self._layout.ecg_stream), 0))
            yield from self._blank(count, Chunk(nothing, ecg_stream=True))

    def _blank(self, count: int, like: Chunk) -> Iterator[Block]:
        step = max(1, round(_GAP_STEP_SECONDS * self.rate(like)))
        for done in range(0, count, step):
            shape = len(like.values), min(step, count - done)
            yield self._block(np.broadcast_to(np.nan, shape), second=like.ecg_stream)

    def _block(self, values: Samples, *, second: bool) -> Block:
        self._counts[second] += values.shape[1]
        (eeg, ecg), (eeg_index, ecg_index) = self._leads[second].pick(values), self._indices
        self._indices = eeg_index + eeg.shape[1], ecg_index + len(ecg)
        return Block(eeg, ecg, eeg_index, ecg_index, self._leads[second].pick_kept(values))
