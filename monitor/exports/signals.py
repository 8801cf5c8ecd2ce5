"""The signals of an EDF or BDF export, and the range of values that each one gets."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ...hardware.channels.kept import ROOM_UNITS, unused_label
from ...hardware.channels.passband import passband_text
from ...hardware.channels.portable import portable_labels, portable_rows
from ...hardware.core.source import Samples, Signal
from ...hardware.edf.writer import Track, ascii_field
from ...hardware.text import as_text
from ..storage.recording_file import SampleReader, StoredRecording
from ..storage.rows.row_format import kept_table

READ_SECONDS = 960
_FINE_SPAN = 13_000
"""The widest range in µV that 16 bits hold in steps of 0.2 µV."""
_LARGEST = 9_999_999
_LONG_SECONDS = 14 * 3600
_PROBES, _PROBE_SECONDS = 24, 10
_LABEL_WIDTH = 16


@dataclass(frozen=True, slots=True)
class Exported:
    kind: Literal["EEG", "ECG", "kept"]
    tracks: list[Track]
    """Their ranges are not known yet."""
    read: Callable[[float, float], Samples]
    """Gives a row for each track, from one second to another."""


def signals_of(recording: StoredRecording) -> list[Exported]:
    about = recording.metadata
    found = [_own(recording, "EEG", about.eeg)] if about.eeg else []
    found += [_own(recording, "ECG", about.ecg)] if about.ecg else []
    room = recording.room(0, recording.seconds())
    taken = [*room, "EDF Annotations", "BDF Annotations"]
    taken += [track.label for signal in found for track in signal.tracks]
    for number, channel in enumerate(about.kept):
        if channel.room and channel.label == channel.room:
            continue  # a replayed export's own level, which follows below
        label = ascii_field(str(as_text(channel.label)), _LABEL_WIDTH).decode()
        taken.append(label := unused_label(label, taken, _LABEL_WIDTH))
        track = Track(label, channel.unit, channel.rate, -1, 1, kept=True)
        found.append(Exported("kept", [track], partial(_stored, recording, kept_table(number))))
    return found + [
        _level(name, unit, room[name]) for name, unit in ROOM_UNITS.items() if name in room
    ]


def with_ranges(
    signal: Exported, seconds: int, *, bdf: bool
) -> Generator[bytes, None, list[Track]]:
    """Yields nothing but pauses, since this may take long and the caller may want to rest.

    Reading days of signal twice would double the time. In EDF it would gain little, since some
    artefact nearly always fills the widest range.
    """
    if not bdf and seconds > _LONG_SECONDS and _stays_near_zero(signal, seconds):
        return [replace(t, low=-_FINE_SPAN // 2, high=_FINE_SPAN // 2) for t in signal.tracks]
    extremes: list[list[tuple[float, float]]] = [[] for _ in signal.tracks]
    for t in range(0, seconds, READ_SECONDS):
        for found, samples in zip(
            extremes, signal.read(t, min(seconds, t + READ_SECONDS)), strict=True
        ):
            found += _extremes(samples)
        yield b""
    return [
        _with_range(track, np.array(found), bdf=bdf)
        for track, found in zip(signal.tracks, extremes, strict=True)
    ]


def _stored(recording: StoredRecording, table: str, begin: float, end: float) -> Samples:
    return SampleReader(recording, table, begin).until(end)


def _own(recording: StoredRecording, kind: Literal["EEG", "ECG"], signal: Signal) -> Exported:
    def read(begin: float, end: float) -> Samples:
        rows = _stored(recording, kind.lower(), begin, end)
        if kind == "EEG":
            return portable_rows(signal, rows)
        return rows if signal.calibrated else rows * 1e-6  # it is held a million times too large

    filters = signal.filters or (signal.passband and passband_text(signal.passband))
    tracks = [
        Track(label, "uV" if signal.calibrated else "", signal.rate, -1, 1, filters)
        for label in (portable_labels(signal) if kind == "EEG" else ["ECG"])
    ]
    return Exported(kind, tracks, read)


def _level(name: str, unit: str, levels: np.ndarray) -> Exported:
    def read(begin: float, end: float) -> Samples:
        part = levels[int(begin) : int(end)]
        return np.append(part, np.full(int(end) - int(begin) - len(part), np.nan))[None]

    return Exported("kept", [Track(name, unit, 1, -1, 1, kept=True)], read)


def _stays_near_zero(signal: Exported, seconds: int) -> bool:
    """Unlike an amplifier without a high-pass filter, whose offset may be anywhere."""
    if signal.tracks[0].unit != "uV":
        return False
    times = np.linspace(0, seconds - _PROBE_SECONDS, _PROBES)
    probes = (abs(signal.read(t, t + _PROBE_SECONDS)) for t in times)
    sizes = [np.nanmax(probe) for probe in probes if np.isfinite(probe).any()]
    return bool(sizes and np.percentile(sizes, 80, method="higher") < _FINE_SPAN / 4)


def _extremes(samples: Samples) -> Iterator[tuple[float, float]]:
    """Of about every ten seconds."""
    if len(samples):
        starts = np.arange(0, len(samples), 1 + len(samples) // (READ_SECONDS // 10))
        finite = np.where(np.isinf(samples), np.nan, samples)
        lows, highs = np.fmin.reduceat(finite, starts), np.fmax.reduceat(finite, starts)
        yield from zip(lows[lows <= highs].tolist(), highs[lows <= highs].tolist(), strict=True)


def _with_range(track: Track, extremes: Samples, *, bdf: bool) -> Track:
    """All of the signal, unless a rare huge artefact would make a voltage's steps too coarse."""
    if not len(extremes):
        return track
    low, high = extremes.min(), extremes.max()
    span = _FINE_SPAN * (256 if bdf else 1)
    middle = np.median(extremes.mean(axis=1))
    if high - low > span and (track.unit == "uV" or not track.kept):
        low = max(low, min(middle - span / 2, np.percentile(extremes[:, 0], 10)))
        high = min(high, max(middle + span / 2, np.percentile(extremes[:, 1], 90)))
    margin = (high - low) / 1000 + 1
    return replace(
        track,
        low=int(np.clip(math.floor(low - margin), -_LARGEST, _LARGEST - 1)),
        high=int(np.clip(math.ceil(high + margin), 1 - _LARGEST, _LARGEST)),
    )
