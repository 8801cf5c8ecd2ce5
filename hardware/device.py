"""What all amplifiers share: waiting, reconnecting, choosing channels, keeping losses as gaps."""

import hashlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from threading import Event
from time import monotonic

from .derivation import select
from .events import SILENT_SECONDS, Chunk, DeviceEvent, Driver, Layout
from .lining import Lining
from .source import Absent, Channel, Item, Marker, SourceError, SourceInfo
from .spec import SLOWEST, Spec

_RETRY_SECONDS = 0.5
_LONGEST_COUNTED_SECONDS = 3600
_BACKLOG_SECONDS = 1.0
"""How long after a silence the samples of that time may take to come."""


class Device:
    def __init__(self, kind: str, address: str, driver: Driver, spec: Spec) -> None:
        identity = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:16]
        self.info = SourceInfo(kind, None, None, identity=identity, device=True)
        self.channels: list[Channel] = []
        self._driver = driver
        self._overrides = spec.overrides
        self._speed = spec.number("speed", 0, SLOWEST)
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
        lining: Lining | None = None
        heard: float | None = None
        held: list[Chunk] = []
        held_since = held_seconds = 0.0

        def release(*, after_gap: bool) -> Iterator[Item]:
            if held and after_gap:
                # The bed takes this as a fresh connection, and leaves a gap by its own clock.
                yield self.info
                self.info = replace(self.info, another_patient=False)
                held[0] = replace(held[0], lost=0)
            while held and lining:
                yield from lining.blocks(held.pop(0))

        try:
            for event in events:
                if isinstance(event, Layout):
                    yield from release(after_gap=True)
                    lining, heard = self._lay_out(event), None
                elif isinstance(event, Marker):
                    yield event
                elif lining:
                    now, rate = monotonic(), lining.rate(event)
                    if not held:
                        held_since, held_seconds = now, 0.0
                    held.append(event)
                    held_seconds += (event.lost + event.values.shape[1]) / rate
                    silence = 0 if heard is None or event.stamped else now - heard
                    unexplained = silence - held_seconds > SILENT_SECONDS
                    # A sender that only stalled is about to deliver its backlog.
                    if unexplained and now - held_since < _BACKLOG_SECONDS:
                        continue
                    uncounted = unexplained or event.lost > _LONGEST_COUNTED_SECONDS * rate
                    yield from release(after_gap=heard is None or uncounted)
                    heard = monotonic()
        except SourceError:
            yield from release(after_gap=True)
            raise

    def _lay_out(self, layout: Layout) -> Lining:
        self.channels = [*layout.channels, *layout.ecg_stream]
        selection = select(self.channels, self._overrides)
        self.info = replace(
            self.info,
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            simulated=layout.simulated,
            speed=self._speed or layout.speed,
            warnings=selection.warnings,
            another_patient=self.info.another_patient or self._patient not in (b"", layout.patient),
        )
        self._patient = layout.patient
        return Lining(layout, selection)
