"""What every source of samples looks like to a bed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from threading import Event
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from ..channels.passband import UNFILTERED, Passband

Samples = NDArray[np.float64]
Piece = tuple[Samples, ...]
"""The EEG rows, the ECG, and then any kept channels, over the same stretch of time."""
RoomLevel = Literal["noise_db", "light_lux"]
ObservationMark = tuple[int, Literal["awake", "asleep"], int | None]
"""When staff saw what, and when they took it back."""


class SourceError(ValueError):
    """A source cannot be used. The message gives the cause and the way out.

    It never holds a file's path, which may carry a patient's name: the command line adds it.
    """


@dataclass(frozen=True, slots=True)
class Channel:
    """A channel as its source describes it. `number` counts from 1."""

    number: int
    label: str
    unit: str
    rate: float
    passband: Passband = UNFILTERED
    kept: bool = False
    """In our own exports: a further channel, which is not the EEG or ECG unless it is named."""
    scale: float = 1.0
    """A sample times this is in `unit`."""


Stretch = Callable[[Channel], Samples]
"""Gives each chosen channel's samples, as the source has them, over one stretch of a recording."""


@dataclass(frozen=True, slots=True)
class Signal:
    """The EEG or ECG that a source delivers."""

    derivation: str
    rate: float
    calibrated: bool = True
    """False for an ECG of unknown unit, whose beats can be timed but not measured."""
    filtered: bool = False
    """True for an EEG whose recorder cut into the delta or the gamma band."""
    leads: int = 1
    """The number of rows in a block."""
    passband: Passband | None = None
    """What the recorder let through, if it is `filtered`."""
    filters: str | None = field(default=None, compare=False)
    """Any that the source stated, also harmless ones, such as "HP:0.3Hz LP:70Hz"."""

    def without_filters(self) -> "Signal":
        """Other filters do not make it another patient's."""
        return replace(self, filtered=False, passband=None)


@dataclass(frozen=True, slots=True)
class KeptChannel:
    """A further channel, which is stored and shown but never changes the state."""

    label: str
    """No other kept channel of the source has it."""
    unit: str
    """A voltage is in "uV". Anything else keeps the source's own unit."""
    rate: float
    room: RoomLevel | None = None
    """What it measures, if it is the room's noise or light."""


@dataclass(frozen=True, slots=True)
class Board:
    """An amplifier that its driver searches for, so that two beds could get the same one."""

    family: str
    options: tuple[str, ...]
    """Those that can single out one of its family."""
    chosen_by: str | None
    claims: frozenset[tuple[str, str]]
    """Each option that was given, with its value."""

    def may_be(self, other: "Board") -> bool:
        told_apart = self.chosen_by and self.chosen_by == other.chosen_by
        return bool(self.claims & other.claims) or (self.family == other.family and not told_apart)


@dataclass(frozen=True, slots=True)
class SourceInfo:
    kind: str
    eeg: Signal | None
    ecg: Signal | None
    start: datetime | None = None
    """When the first sample was taken; naive where the source knows only its wall clock."""
    identity: str = ""
    """Differs between sources of one kind that would be different patients. It names nobody."""
    speed: float = 1.0
    history: float = 0.0
    """Seconds that come at once at the start, as if they had happened before it."""
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    device: bool = False
    """A device's signals are unknown, and both None, until it has connected."""
    fingerprint: bytes = field(default=b"", repr=False)
    """Changes with the patient or the amplifier, if the device can tell. It is never stored."""
    board: Board | None = None
    backlog: float = 0.0
    """The seconds of signal that follow at once, and so lie before the present."""
    observations: tuple[ObservationMark, ...] = ()
    """Those that an export of ours holds."""
    kept: tuple[KeptChannel, ...] = ()

    @property
    def filtered(self) -> bool:
        return bool(self.eeg and self.eeg.filtered)

    @property
    def keeps_to_the_clock(self) -> bool:
        """Unlike a replay, which has a time of its own."""
        return not self.start and self.speed == 1

    @property
    def passband(self) -> Passband | None:
        return self.eeg.passband if self.eeg else None

    @property
    def rates(self) -> tuple[float | None, float | None]:
        return self.eeg.rate if self.eeg else None, self.ecg.rate if self.ecg else None

    def seconds(self, eeg: Samples, ecg: Samples) -> float:
        """The length of a block. Where there is an EEG, that keeps the time."""
        if self.eeg:
            return eeg.shape[1] / self.eeg.rate
        return len(ecg) / self.ecg.rate if self.ecg else 0.0


@dataclass(slots=True)  # not frozen, which would triple the cost of making one
class Block:
    """Samples in microvolts that follow the previous block's directly. NaN is a missing sample.

    `eeg` has one row, or two whose difference is the derivation. They stay apart so that a dead
    electrode cannot hide behind a live one. A signal that the source lacks has no samples.
    """

    eeg: Samples
    ecg: Samples
    eeg_index: int
    ecg_index: int
    kept: tuple[Samples, ...] = ()
    """The samples of each of `SourceInfo.kept`, at its own rate and in its own unit."""


@dataclass(frozen=True, slots=True)
class Absent:
    """A device is not there, and why. It is being waited for."""

    reason: str


@dataclass(frozen=True, slots=True)
class Marker:
    kind: Literal["note", "marker"]
    text: str
    seconds_ago: float
    """Before the end of the samples that came before it. Negative if its own are yet to come."""
    time: float | None = None
    """The sender's time stamp, as Unix time on this computer's clock, if it gave one."""


Item = Block | SourceInfo | Absent | Marker
"""A device gives its SourceInfo whenever samples begin to flow after an uncounted gap."""


class Source(Protocol):
    @property
    def channels(self) -> Sequence[Channel]: ...

    @property
    def info(self) -> SourceInfo: ...

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Item]:
        """Wait for each block in turn, until the signal ends or `stop` is set.

        A recorded source starts `skip` seconds in. A device starts at the present.
        """
        ...


def numbered(pieces: Iterator[Piece]) -> Iterator[Block]:
    """Give consecutive pieces their sample indices."""
    eeg_index = ecg_index = 0
    for eeg, ecg, *kept in pieces:
        yield Block(eeg, ecg, eeg_index, ecg_index, tuple(kept))
        eeg_index += eeg.shape[1]
        ecg_index += len(ecg)


def joined(blocks: Sequence[Block]) -> Block:
    """Consecutive blocks as one."""
    if len(blocks) == 1:
        return blocks[0]
    eeg = np.concatenate([block.eeg for block in blocks], axis=1)
    ecg = np.concatenate([block.ecg for block in blocks])
    kept = tuple(map(np.concatenate, zip(*(block.kept for block in blocks), strict=True)))
    return Block(eeg, ecg, blocks[0].eeg_index, blocks[0].ecg_index, kept)


def split(eeg: Samples, ecg: Samples, count: int, kept: Sequence[Samples] = ()) -> list[Piece]:
    """So many consecutive pieces of equal length."""
    if count == 1:
        return [(eeg, ecg, *kept)]
    return [tuple(part(each, n, n + 1, count) for each in (eeg, ecg, *kept)) for n in range(count)]


def part(samples: Samples, first: int, last: int, parts: int) -> Samples:
    size = samples.shape[-1]
    return samples[..., size * first // parts : size * last // parts]
