"""What all amplifiers share: waiting, reconnecting, choosing channels, and keeping losses as gaps.

A driver only turns one connection into the events below, and raises SourceError when it is over.
"""

import hashlib
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

import numpy as np

from .derivation import Overrides, Selection, select
from .source import Absent, Block, Channel, Item, Marker, Samples, SourceError, SourceInfo

SILENT_SECONDS = 3.0
_RETRY_SECONDS = 0.5
_GAP_STEP_SECONDS = 60
_LONGEST_COUNTED_SECONDS = 3600
_APART_SECONDS = 2.0


@dataclass(frozen=True, slots=True)
class Layout:
    """Comes first. Channels are numbered from 1, in the order of a chunk's rows."""

    channels: Sequence[Channel]
    ecg_stream: Sequence[Channel] = ()
    """The channels of a second stream with a clock of its own, numbered on from the first's."""
    patient: bytes = b""
    """Changes with the patient, if the device can tell. It never leaves memory."""
    simulated: bool = False


@dataclass(frozen=True, slots=True)
class Chunk:
    values: Samples
    """A row per channel, each in its own unit."""
    lost: int = 0
    """The samples known to be lost just before these."""
    ecg_stream: bool = False
    stamped: bool = False
    """Whether `lost` comes from time stamps, which account for any silence before them."""


DeviceEvent = Layout | Chunk | Marker
Driver = Callable[[Event], Generator[DeviceEvent, None, None]]


class Device:
    def __init__(self, kind: str, address: str, driver: Driver, overrides: Overrides) -> None:
        identity = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:16]
        self.info = SourceInfo(kind, None, None, identity=identity, device=True)
        self.channels: list[Channel] = []
        self._driver = driver
        self._overrides = overrides
        self._patient = b""

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Item]:
        while not stop.is_set():
            try:
                with closing(self._driver(stop)) as events:
                    yield from self._connection(events)
            except SourceError as error:
                yield Absent(str(error))
                stop.wait(_RETRY_SECONDS)

    def _connection(self, events: Iterator[DeviceEvent]) -> Iterator[Item]:
        lining: _Lining | None = None
        heard: float | None = None
        for event in events:
            if isinstance(event, Layout):
                lining, heard = self._lay_out(event), None
            elif isinstance(event, Marker):
                yield event
            elif lining:
                lost, rate = event.lost, lining.rate(event)
                silence = 0 if heard is None or event.stamped else time.monotonic() - heard
                unexplained = silence - (lost + event.values.shape[1]) / rate
                uncounted = unexplained > SILENT_SECONDS or lost > _LONGEST_COUNTED_SECONDS * rate
                if heard is None or uncounted:
                    # The bed takes this as a fresh connection, and leaves a gap by its own clock.
                    yield self.info
                    self.info, lost = replace(self.info, another_patient=False), 0
                yield from lining.blocks(event, lost)
                heard = time.monotonic()

    def _lay_out(self, layout: Layout) -> "_Lining":
        self.channels = [*layout.channels, *layout.ecg_stream]
        selection = select(self.channels, self._overrides)
        self.info = replace(
            self.info,
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            simulated=layout.simulated,
            warnings=selection.warnings,
            another_patient=self.info.another_patient or self._patient not in (b"", layout.patient),
        )
        self._patient = layout.patient
        return _Lining(layout, selection)


class _Lining:
    """Turns chunks into blocks, and keeps a second stream in step with the first."""

    def __init__(self, layout: Layout, selection: Selection) -> None:
        self._layout = layout
        self._selection = selection
        used = [c for d in (selection.eeg, selection.ecg) if d for c in d.channels]
        self._two_streams = any(channel in layout.ecg_stream for channel in used)
        if selection.eeg and not set(selection.eeg.channels) <= set(layout.channels):
            raise SourceError("the EEG must be in the first stream. Swap the two names")
        if (
            self._two_streams
            and selection.ecg
            and set(selection.ecg.channels) & set(layout.channels)
        ):
            raise SourceError("both ECG electrodes must be in one stream")
        self._counts = [0, 0]
        self._filled = self._surplus = 0
        self._apart_since: float | None = None
        self._indices = [0, 0]

    def rate(self, chunk: Chunk) -> float:
        return (self._layout.ecg_stream if chunk.ecg_stream else self._layout.channels)[0].rate

    def blocks(self, chunk: Chunk, lost: int) -> Iterator[Block]:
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
        with np.errstate(over="ignore", invalid="ignore"):  # infinity is only a missing sample
            eeg, ecg = self._selection.samples(partial(self._row, values, second))
        block = Block(eeg, ecg, *self._indices)
        self._indices = [block.eeg_index + eeg.shape[1], block.ecg_index + len(ecg)]
        return block

    def _row(self, values: Samples, second: bool, channel: Channel) -> Samples:
        row = channel.number - 1 - second * len(self._layout.channels)
        return values[row] if 0 <= row < len(values) else np.empty(0)


def channels_of(
    labels: Sequence[str], units: Sequence[str], rate: float, given: str | None, first: int = 1
) -> list[Channel]:
    """`given` is the user's `labels=` option. A channel without a label is called by its number."""
    if given is not None:
        if len(given.split(",")) != len(labels):
            raise SourceError(
                f"labels= names {len(given.split(','))} channels, but there are {len(labels)}"
            )
        labels = given.split(",")
    described = enumerate(zip(labels, units, strict=True), first)
    return [
        Channel(n, label.strip()[:64] or str(n), unit.strip()[:32], rate)
        for n, (label, unit) in described
    ]
