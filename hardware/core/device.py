"""What all amplifiers share: waiting, reconnecting, choosing channels, keeping losses as gaps."""

import hashlib
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from selectors import BaseSelector
from threading import Event
from time import monotonic

from ..channels.derivation import select
from .aligner import StreamAligner
from .events import SILENT_SECONDS, Chunk, DeviceEvent, Driver, Layout, Pause
from .source import Absent, Channel, Item, Marker, SourceError, SourceInfo
from .spec import SLOWEST, Spec

_RETRY_SECONDS = 0.5
_MAX_COUNTED_SECONDS = 3600
_BACKLOG_SECONDS = 1.0
"""How long after a silence the samples of that time may take to begin coming."""
_BACKLOG_PACE = 1.25
_MAX_HELD_SECONDS = 600


class _PossibleBacklog:
    """What came after a silence, kept back until it is known whether the sender only stalled."""

    def __init__(self) -> None:
        self.events: list[Chunk | Marker] = []
        self.chunks = 0
        self.seconds = self._since = 0.0

    def add(self, chunk: Chunk, seconds: float, now: float) -> None:
        if not self.chunks:
            self.seconds, self._since = 0.0, now
        self.events.append(chunk)
        self.chunks += 1
        self.seconds += seconds

    def may_be_a_backlog(self, now: float) -> bool:
        waited = now - self._since
        catching_up = self.seconds > _BACKLOG_PACE * waited + _BACKLOG_SECONDS / 2
        return (waited < _BACKLOG_SECONDS or catching_up) and self.seconds < _MAX_HELD_SECONDS


class Device:
    def __init__(
        self,
        kind: str,
        address: str,
        driver: Driver,
        spec: Spec,
        selector: BaseSelector | None = None,
    ) -> None:
        """A driver with a `selector` never blocks, but yields a Pause. It then needs no thread."""
        self.selector = selector
        identity = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:16]
        self.info = SourceInfo(kind, None, None, identity=identity, device=True)
        self.channels: list[Channel] = []
        self._driver = driver
        self._overrides = spec.overrides
        self._speed = spec.number("speed", 0, SLOWEST)

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Item]:
        with closing(self.items_and_pauses(stop)) as items:
            for item in items:
                if isinstance(item, Pause):
                    self._wait(item, stop)
                else:
                    yield item

    def items_and_pauses(self, stop: Event) -> Generator[Item | Pause, None, None]:
        while not stop.is_set():
            try:
                with closing(self._driver(stop)) as events:
                    yield from self._connection(events)
            except SourceError as error:
                yield Absent(str(error))
                yield Pause(_RETRY_SECONDS, until_readable=False)

    def _wait(self, pause: Pause, stop: Event) -> None:
        if self.selector and pause.until_readable:
            self.selector.select(pause.seconds)
        else:
            stop.wait(pause.seconds)

    def _connection(self, events: Iterator[DeviceEvent]) -> Iterator[Item | Pause]:
        aligner: StreamAligner | None = None
        heard: float | None = None
        held = _PossibleBacklog()
        try:
            for event in events:
                if isinstance(event, Pause):
                    yield event
                elif isinstance(event, Layout):
                    yield from self._release(held, aligner, after_gap=True)
                    aligner, heard = self._lay_out(event), None
                elif isinstance(event, Marker):
                    held.events.append(event)
                    if not held.chunks:
                        yield from self._release(held, aligner, after_gap=False)
                elif aligner and heard and not event.lost and monotonic() - heard <= SILENT_SECONDS:
                    yield from aligner.blocks(event)
                    heard = monotonic()
                elif aligner:
                    now, rate = monotonic(), aligner.rate(event)
                    held.add(event, (event.lost + event.values.shape[1]) / rate, now)
                    silence = 0 if heard is None or event.stamped else now - heard
                    unexplained = silence - held.seconds > SILENT_SECONDS
                    if unexplained and held.may_be_a_backlog(now):
                        continue
                    uncounted = unexplained or event.lost > _MAX_COUNTED_SECONDS * rate
                    yield from self._release(held, aligner, after_gap=heard is None or uncounted)
                    heard = monotonic()
        except SourceError:
            yield from self._release(held, aligner, after_gap=True)
            raise

    def _release(
        self, held: _PossibleBacklog, aligner: StreamAligner | None, *, after_gap: bool
    ) -> Iterator[Item]:
        events, backlog = held.events, held.seconds if held.chunks > 1 else 0.0
        held.events, held.chunks = [], 0
        if events and after_gap and isinstance(events[0], Chunk):
            # The bed takes this as a fresh connection, and leaves a gap by its own clock.
            yield replace(self.info, backlog=backlog)
            events[0] = replace(events[0], lost=0)
        for event in events:
            if isinstance(event, Marker):
                yield event
            elif aligner:
                yield from aligner.blocks(event)

    def _lay_out(self, layout: Layout) -> StreamAligner:
        self.channels = [*layout.channels, *layout.ecg_stream]
        selection = select(self.channels, self._overrides)
        self.info = replace(
            self.info,
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            simulated=layout.simulated,
            speed=self._speed or layout.speed,
            warnings=selection.warnings,
            fingerprint=layout.fingerprint,
        )
        return StreamAligner(layout, selection)
