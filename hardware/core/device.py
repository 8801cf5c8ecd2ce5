"""What all amplifiers share: waiting, reconnecting, choosing channels, keeping losses as gaps."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from threading import Event
from time import monotonic

from ..channels.derivation import select
from .aligner import StreamAligner
from .events import SILENT_SECONDS, Chunk, DeviceEvent, Driver, Layout
from .source import Absent, Block, Channel, Item, Marker, SourceError, SourceInfo
from .spec import SLOWEST, Spec
from .timekeeper import Timekeeper

_RETRY_SECONDS = 0.5
_MAX_COUNTED_SECONDS = 360
"""A longer loss is reported as a new connection, which costs less than its missing samples."""
_BACKLOG_SECONDS = 1.0
"""After a silence, a backlog must begin to arrive within this time."""
_BACKLOG_PACE = 1.25
_MAX_HELD_SECONDS = 600

log = logging.getLogger(__name__)


class _PossibleBacklog:
    """What came after a silence, kept back until it is known whether the sender only stalled."""

    def __init__(self) -> None:
        self.events: list[Chunk | Marker] = []
        self.seconds = self._since = 0.0

    def add(self, chunk: Chunk, seconds: float, now: float) -> None:
        if not self.events:
            self.seconds, self._since = 0.0, now
        self.events.append(chunk)
        self.seconds += seconds

    def may_be_a_backlog(self, now: float) -> bool:
        waited = now - self._since
        catching_up = self.seconds > _BACKLOG_PACE * waited + _BACKLOG_SECONDS / 2
        return (waited < _BACKLOG_SECONDS or catching_up) and self.seconds < _MAX_HELD_SECONDS


class Device:
    def __init__(self, kind: str, address: str, driver: Driver, spec: Spec) -> None:
        identity = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:16]
        self.info = SourceInfo(kind, None, None, identity=identity, device=True)
        self.channels: list[Channel] = []
        self._driver = driver
        self._overrides = spec.overrides
        self._speed = spec.number("speed", 0, SLOWEST)
        self._drift_logged = False

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Item]:
        while not stop.is_set():
            try:
                with closing(self._driver(stop)) as events:
                    yield from self._on_time(self._connection(events))
            except SourceError as error:
                yield Absent(str(error))
                stop.wait(_RETRY_SECONDS)

    def _on_time(self, items: Iterator[Item]) -> Iterator[Item]:
        keeper: Timekeeper | None = None
        for item in items:
            if isinstance(item, SourceInfo):
                keeper = Timekeeper(item, monotonic()) if item.keeps_to_the_clock else None
            if keeper and isinstance(item, Marker):
                item = replace(item, seconds_ago=item.seconds_ago - keeper.held_s)
            if not keeper or not isinstance(item, Block):
                yield item
                continue
            block = keeper.level(item, monotonic())
            if keeper.control.correcting and not self._drift_logged:
                self._drift_logged = True
                log.warning(
                    "the %s amplifier's clock differs from the computer's by about %+.3f%%. "
                    "Its signal is resampled when needed, to keep the times right",
                    self.info.kind,
                    100 * keeper.control.drift,
                )
            if block.eeg.size or block.ecg.size or any(map(len, block.kept)):
                yield block

    def _connection(self, events: Iterator[DeviceEvent]) -> Iterator[Item]:
        aligner: StreamAligner | None = None
        heard: float | None = None
        held = _PossibleBacklog()
        try:
            for event in events:
                now = monotonic()
                if isinstance(event, Layout):
                    yield from self._release(held, aligner, after_gap=True)
                    aligner, heard = self._lay_out(event), None
                elif isinstance(event, Marker):
                    if held.events:
                        held.events.append(event)
                    else:
                        yield event
                elif aligner and heard and not event.lost and now - heard <= SILENT_SECONDS:
                    yield from aligner.blocks(event)
                    heard = monotonic()
                elif aligner:
                    rate = aligner.rate(event)
                    if event.lost > _MAX_COUNTED_SECONDS * rate:
                        yield from self._release(held, aligner, after_gap=True)
                        heard = None
                    held.add(event, (event.lost + event.values.shape[1]) / rate, now)
                    silence = 0 if heard is None or event.stamped else now - heard
                    unexplained = silence - held.seconds > SILENT_SECONDS
                    if unexplained and held.may_be_a_backlog(now):
                        continue
                    yield from self._release(held, aligner, after_gap=heard is None or unexplained)
                    heard = monotonic()
        except SourceError:
            yield from self._release(held, aligner, after_gap=True)
            raise

    def _release(
        self, held: _PossibleBacklog, aligner: StreamAligner | None, *, after_gap: bool
    ) -> Iterator[Item]:
        events, held.events = held.events, []
        if not events or not aligner:
            return
        if after_gap and isinstance(first := events[0], Chunk):
            # The bed measures this gap by its own clock, so the lost samples must not add to it.
            events[0] = replace(first, lost=0)
            chunks = (event for event in events if isinstance(event, Chunk))
            backlog = sum((c.lost + c.values.shape[1]) / aligner.rate(c) for c in chunks)
            yield replace(self.info, backlog=backlog)
        for event in events:
            if isinstance(event, Marker):
                yield event
            else:
                yield from aligner.blocks(event)

    def _lay_out(self, layout: Layout) -> StreamAligner:
        self.channels = [*layout.channels, *layout.ecg_stream]
        selection = select(self.channels, self._overrides, live=True)
        self.info = replace(
            self.info,
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            simulated=layout.simulated,
            speed=self._speed or layout.speed,
            warnings=selection.warnings,
            kept=selection.kept_channels,
            fingerprint=layout.fingerprint,
        )
        return StreamAligner(layout, selection)
