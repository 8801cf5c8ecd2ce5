"""What the user asked for among a source's channels, and which channels a name means."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.source import Channel, Samples, SourceError
from .labels import parse_label, words

MAX_RATE = 32768


@dataclass(frozen=True, slots=True)
class Overrides:
    """The user's choices. `unit` is the EEG's, and also the ECG's if that states none."""

    eeg: str | None = None
    ecg: str | None = None
    unit: str | None = None
    ecg_unit: str | None = None
    to_mastoid: bool = False
    """Prefer a central electrode against a mastoid, as sleep scorers do, to C3 minus C4."""
    keep: str | None = None
    """Names of further channels, with commas between them."""
    noise: str | None = None
    light: str | None = None


def named(channels: Sequence[Channel], name: str, way_out: str) -> tuple[Channel, ...]:
    """What the user named: a label, "#3", an electrode, one minus another, or "none"."""
    if channel := _one_named(channels, name):
        return (channel,)
    if name.strip().lower() == "none":
        return ()
    for separator in re.finditer(r" minus |-", name, re.IGNORECASE):
        first = _one_named(channels, name[: separator.start()])
        second = _one_named(channels, name[separator.end() :])
        if first and second and first != second:
            if first.rate != second.rate:
                raise SourceError(
                    f"{first.label!r} and {second.label!r} have different rates, so one cannot be "
                    "subtracted from the other. Name one of them"
                )
            return (first, second)
    raise SourceError(f"no channel is called {name!r}. {way_out}")


def _one_named(channels: Sequence[Channel], name: str) -> Channel | None:
    name = name.strip()
    wanted = parse_label(name)
    tests: tuple[Callable[[Channel], bool], ...] = (
        lambda c: name in (c.label, f"#{c.number}"),
        lambda c: bool(words(name)) and words(c.label) == words(name),
        lambda c: bool(wanted.site) and parse_label(c.label) == wanted,
        lambda c: words(name) in (["ECG"], ["EKG"]) and parse_label(c.label).kind == "ecg",
    )
    return next((c for test in tests for c in channels if test(c)), None)


def listing(channels: Sequence[Channel]) -> str:
    return "Channels: " + (", ".join(f"#{c.number} {c.label!r}" for c in channels) or "none")


def one_lead(rows: Samples) -> Samples:
    if len(rows) == 1:
        return rows[0]
    with np.errstate(over="ignore", invalid="ignore"):  # infinity is only a missing sample
        return rows[0] - rows[1]
