"""Choosing the further channels that are stored beside the EEG and the ECG."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..core.source import Channel, KeptChannel, RoomLevel, Samples, SourceError, Stretch
from .labels import words
from .naming import MAX_RATE, Overrides, listing, named, one_lead
from .units import microvolts_per_sample

MAX_KEPT = 32
ROOM_UNITS: dict[RoomLevel, str] = {"noise_db": "dB", "light_lux": "lx"}
_UNIT_SPELLINGS = {"noise_db": r"(?:DB|DECIBELS?)[ACZ]?(?:SPL)?", "light_lux": r"LUX|LX"}
_EVIDENT_WORDS = {
    "noise_db": r"(?:ROOM|AMBIENT)?(?:SOUND|NOISE)(?:LEVEL)?\d?|SPL|LA?EQ|DBA?",
    "light_lux": r"(?:ROOM|AMBIENT)?(?:LIGHT|LUX|ILLUMIN\w+)(?:LEVEL)?\d?",
}


@dataclass(frozen=True, slots=True)
class Kept:
    """One channel, or one minus another, each with its factor to the described unit."""

    described: KeptChannel
    channels: tuple[Channel, ...]
    factors: tuple[float, ...]

    def samples(self, read: Stretch) -> Samples:
        rows = np.array([read(channel) for channel in self.channels], float)
        with np.errstate(over="ignore", invalid="ignore"):
            samples = one_lead(rows * np.array(self.factors)[:, None])
        return np.where(np.isfinite(samples), samples, np.nan)


class KeptChoice:
    """What can be kept of what the user asked for, and `errors` for the rest."""

    def __init__(self, channels: Sequence[Channel], overrides: Overrides, eeg_unit: str) -> None:
        """`eeg_unit` is the stated one, which the option `unit` may correct."""
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self._channels = channels
        self._chosen: dict[tuple[Channel, ...], Kept] = {}
        exported = ",".join(f"#{channel.number}" for channel in channels if channel.kept)
        names = list(_names(overrides.keep or exported, channels))
        if overrides.keep and len(names) > MAX_KEPT:
            self.errors.append(f"keep= names {len(names)} channels, and {MAX_KEPT} is the most")
        for name in names[:MAX_KEPT]:
            with self._noting_errors():
                if found := _found(channels, name, "keep"):
                    self._chosen[found] = _further(found, overrides.unit, eeg_unit)
        with self._noting_errors():
            self._choose_level("noise_db", "noise", overrides.noise)
        with self._noting_errors():
            self._choose_level("light_lux", "light", overrides.light)

    @property
    def kept(self) -> tuple[Kept, ...]:
        kept: list[Kept] = []
        for each in self._chosen.values():
            label = unused_label(each.described.label, [other.described.label for other in kept])
            kept.append(replace(each, described=replace(each.described, label=label)))
        return tuple(kept)

    def _choose_level(self, level: RoomLevel, option: str, name: str | None) -> None:
        found = _found(self._channels, name, option) if name else _evident(self._channels, level)
        if not found:
            return
        if len(found) > 1 or (found in self._chosen and self._chosen[found].described.room):
            raise SourceError(f"{option}= needs one channel of its own. {listing(self._channels)}")
        channel, unit = next(iter(found)), ROOM_UNITS[level]
        if channel.unit and not _has_unit(channel.unit, level):
            self.warnings.append(
                f"{channel.label!r} has the unit {channel.unit!r}, but is taken to be in {unit}"
            )
        described = KeptChannel(channel.label, unit, channel.rate, level)
        self._chosen[found] = Kept(described, found, (channel.scale,))

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except SourceError as error:
            self.errors.append(str(error))


def unused_label(label: str, taken: Collection[str], width: int = 200) -> str:
    """The label, with a number if another channel has it."""
    suffixes = (f" ({n})" if n > 1 else "" for n in count(1))
    candidates = (label[: width - len(suffix)].strip() + suffix for suffix in suffixes)
    return next(each for each in candidates if each and each not in taken)


def _names(text: str, channels: Sequence[Channel]) -> Iterator[str]:
    """Commas separate the names, except within a channel's own label."""
    labels = {channel.label.casefold() for channel in channels}
    most = 1 + max((label.count(",") for label in labels), default=0)
    parts = text.split(",")
    while parts:
        sizes = range(min(most, len(parts)), 1, -1)
        size = next((n for n in sizes if ",".join(parts[:n]).strip().casefold() in labels), 1)
        name, parts = ",".join(parts[:size]).strip(), parts[size:]
        if name:
            yield name


def _found(channels: Sequence[Channel], name: str, option: str) -> tuple[Channel, ...]:
    found = named(channels, name, f"Correct {option}= in the source. {listing(channels)}")
    for channel in found:
        if not 0 < channel.rate <= MAX_RATE:
            raise SourceError(f"{channel.label!r} claims {channel.rate:g} Hz, and cannot be kept")
    return found


def _further(channels: tuple[Channel, ...], given_unit: str | None, eeg_unit: str) -> Kept:
    label, rate = "-".join(channel.label for channel in channels), channels[0].rate
    given = [given_unit if channel.unit == eeg_unit else None for channel in channels]
    factors = tuple(filter(None, map(microvolts_per_sample, channels, given)))
    if len(factors) == len(channels):
        return Kept(KeptChannel(label, "uV", rate), channels, factors)
    if len({channel.unit for channel in channels}) > 1:
        raise SourceError(
            f"the two channels of {label!r} have different units. Keep each by itself"
        )
    scales = tuple(channel.scale for channel in channels)
    return Kept(KeptChannel(label, channels[0].unit, rate), channels, scales)


def _has_unit(unit: str, level: RoomLevel) -> bool:
    return bool(re.fullmatch(_UNIT_SPELLINGS[level], "".join(words(unit))))


def _evident(channels: Sequence[Channel], level: RoomLevel) -> tuple[Channel, ...]:
    """Both the label and the unit must say so: a snore sensor in dB does not measure the room."""
    found = [
        channel
        for channel in channels
        if 0 < channel.rate <= MAX_RATE
        and _has_unit(channel.unit, level)
        and any(re.fullmatch(_EVIDENT_WORDS[level], word) for word in words(channel.label))
        and not any(word.startswith("SNOR") for word in words(channel.label))
    ]
    # Our own exports have a channel with the level's name, which also holds what was posted.
    return tuple(sorted(found, key=lambda channel: channel.label != level)[:1])
