"""What a driver turns one connection into. It raises SourceError when that is over."""

import re
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from threading import Event

import numpy as np

from ..channels.passband import UNFILTERED, Passband
from .source import Channel, Marker, Samples, SourceError
from .spec import SLOWEST

SILENT_SECONDS = 3.0
_MAX_MARKER_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Layout:
    """Comes first. Channels are numbered from 1, in the order of a chunk's rows."""

    channels: Sequence[Channel]
    ecg_stream: Sequence[Channel] = ()
    """The channels of a second stream with a clock of its own, numbered on from the first's."""
    fingerprint: bytes = field(default=b"", repr=False)
    """Anything that changes with the patient or the amplifier. A change starts a new recording."""
    simulated: bool = False
    speed: float = 1.0
    """Times real time, where the sender says that it is a replay."""


@dataclass(slots=True)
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


def joined(events: Iterator[DeviceEvent]) -> Iterator[DeviceEvent]:
    """The events of one read, with chunks that follow each other as one, which is far cheaper."""
    run: list[Chunk] = []

    def finished() -> list[Chunk]:
        chunks = run[:]
        run.clear()
        if len(chunks) < 2:
            return chunks
        return [replace(chunks[0], values=np.hstack([chunk.values for chunk in chunks]))]

    try:
        for event in events:
            if not isinstance(event, Chunk) or event.lost:
                yield from finished()
            if isinstance(event, Chunk):
                run.append(event)
            else:
                yield event
    except SourceError:
        yield from finished()
        raise
    yield from finished()


def marker_text(values: Iterable[str | float]) -> str:
    """One line for a sample of an LSL marker stream, which may hold words or numbers."""
    text = " ".join(each if isinstance(each, str) else f"{each:.12g}" for each in values)
    return re.sub(r"[\s\x00-\x1f]+", " ", text).strip()[:_MAX_MARKER_LENGTH]


def stated_speed(text: str) -> float:
    """Real time, unless a sender's description holds a usable number."""
    try:
        return float(text) if float(text) >= SLOWEST else 1.0
    except ValueError:
        return 1.0


def channels_of(
    labels: Sequence[str],
    units: Sequence[str],
    rate: float,
    given: str | None,
    first: int = 1,
    passbands: Sequence[Passband] = (),
) -> list[Channel]:
    """`given` is the user's `labels=` option. A channel without a label is called by its number."""
    if given is not None:
        if len(given.split(",")) != len(labels):
            raise SourceError(
                f"labels= names {len(given.split(','))} channels, but there are {len(labels)}"
            )
        labels = given.split(",")
    described = enumerate(
        zip(labels, units, passbands or [UNFILTERED] * len(units), strict=True), first
    )
    return [
        Channel(n, label.strip()[:64] or str(n), unit.strip()[:32], rate, passband)
        for n, (label, unit, passband) in described
    ]
