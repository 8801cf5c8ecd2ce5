"""A recording as EDF+ or BDF+: its signals, states, events and gaps."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import groupby

import numpy as np

from ...hardware.channels.portable import portable_labels, portable_rows
from ...hardware.core.source import Samples
from ...hardware.edf.export_marks import observation_note
from ...hardware.edf.writer import Annotation, EdfWriter, Track
from ..storage.recording_file import SampleReader, StoredRecording
from ..storage.records import CareEvent

_READ_SECONDS = 300
_FINE_SPAN = 13_000
"""The widest range in µV that 16 bits hold in steps of 0.2 µV."""
_LARGEST = 9_999_999
ANNOTATED_ACTIONS = ("sedation_changed", "model_changed")


def edf_bytes(
    recording: StoredRecording,
    events: list[CareEvent],
    *,
    bdf: bool,
    patient: str | None = None,
    start: datetime | None = None,
    on_gaps: Callable[[list[Annotation]], None] = lambda _: None,
) -> Iterator[bytes]:
    """`patient` and `start` take the place of the pseudonym and the true start."""
    about, seconds = recording.metadata, recording.seconds()
    labels = portable_labels(about.eeg) if about.eeg else []
    names = [*((label, about.eeg) for label in labels), ("ECG", about.ecg)]
    signals = [(label, signal) for label, signal in names if signal]

    def tracks(step: float, until: float) -> Iterator[list[Samples]]:
        eeg, ecg = SampleReader(recording, "eeg"), SampleReader(recording, "ecg")
        for end in [*np.arange(step, until, step), until]:
            rows = portable_rows(about.eeg, eeg.until(end)) if about.eeg else ()
            yield [*rows, *(ecg.until(end) if about.ecg else ())]

    extremes: list[list[tuple[float, float]]] = [[] for _ in signals]
    gaps: list[Annotation] = []
    ecg_gaps: list[Annotation] = []
    position = ecg_position = 0
    for rows in tracks(_READ_SECONDS, seconds):
        for found, samples in zip(extremes, rows, strict=True):
            found += _extremes(samples)
        gaps += _gaps(np.sum(rows[: len(labels) or 1], axis=0), position, signals[0][1].rate)
        position += len(rows[0])
        if labels and about.ecg:
            ecg_gaps += _gaps(rows[-1], ecg_position, about.ecg.rate)
            ecg_position += len(rows[-1])
        yield b""  # this first pass is long, and the caller may want to rest

    # An ECG of unknown unit is held a million times too large; this undoes that.
    scales = [1.0 if signal.calibrated else 1e-6 for _, signal in signals]
    described = [
        Track(
            label,
            "uV" if signal.calibrated else "",
            signal.rate,
            *_range(np.array(found) * scale, bdf),
            signal.passband,
        )
        for (label, signal), found, scale in zip(signals, extremes, scales, strict=True)
    ]
    # Not a BAD_ one, for which MNE would drop the EEG too.
    gaps = [*_joined(gaps), *(replace(gap, text="ECG gap") for gap in _joined(ecg_gaps))]
    notes = [*gaps, *annotations(recording, events)]
    on_gaps(gaps)
    writer = EdfWriter(described, seconds, notes, bdf=bdf)
    start = start or about.start.astimezone(about.night.zone)
    equipment = "idos-monitor_SIMULATED" if about.simulated else "idos-monitor"
    yield writer.header(patient or recording.state.pseudonym, start, equipment)

    per_read = math.ceil(_READ_SECONDS / writer.record_seconds)
    left = writer.records
    for rows in tracks(per_read * writer.record_seconds, writer.records * writer.record_seconds):
        count = min(left, per_read)
        left -= count
        sized = zip(rows, writer.counts, scales, strict=True)
        yield writer.encode([_resized(row, count * size) * scale for row, size, scale in sized])


def annotations(recording: StoredRecording, events: list[CareEvent]) -> list[Annotation]:
    """All but the gaps, which only the samples show."""
    notes = [*_states(recording, recording.seconds()), *map(_event, events)]
    flags = (entry for entry in recording.audit() if entry.action == "sedation_changed")
    notes += [Annotation(entry.t, 0, f"Sedation: {entry.detail}") for entry in flags]
    notes += [
        observation_note(each.t, each.observed, each.withdrawn_t)
        for each in recording.own_observations()
    ]
    notes += _models(recording)
    if recording.metadata.simulated:
        notes.append(Annotation(0, 0, "Simulated patient"))
    return notes


def _extremes(samples: Samples) -> list[tuple[float, float]]:
    parts = (part[np.isfinite(part)] for part in np.array_split(samples, 30))
    return [(part.min(), part.max()) for part in parts if len(part)]


def _range(extremes: Samples, bdf: bool) -> tuple[int, int]:
    """All of the signal, unless a rare huge artefact would make the steps too coarse."""
    if not len(extremes):
        return -1, 1
    low, high = extremes.min(), extremes.max()
    span = _FINE_SPAN * (256 if bdf else 1)
    middle = np.median(extremes.mean(axis=1))
    if high - low > span:
        low = max(low, min(middle - span / 2, np.percentile(extremes[:, 0], 10)))
        high = min(high, max(middle + span / 2, np.percentile(extremes[:, 1], 90)))
    margin = (high - low) / 1000 + 1
    return (
        int(np.clip(math.floor(low - margin), -_LARGEST, _LARGEST - 1)),
        int(np.clip(math.ceil(high + margin), 1 - _LARGEST, _LARGEST)),
    )


def _gaps(samples: Samples, position: int, rate: float) -> list[Annotation]:
    edges = np.flatnonzero(np.diff(~np.isfinite(samples), prepend=False, append=False))
    # MNE leaves out of its analyses whatever lies under a name that begins with BAD.
    return [
        Annotation((position + a) / rate, (b - a) / rate, "BAD_gap")
        for a, b in edges.reshape(-1, 2)
    ]


def _joined(gaps: list[Annotation]) -> list[Annotation]:
    joined: list[Annotation] = []
    for gap in gaps:
        if joined and gap.onset - joined[-1].onset - joined[-1].duration < 1e-6:
            first = joined.pop()
            gap = Annotation(first.onset, first.duration + gap.duration, gap.text)
        joined.append(gap)
    return joined


def _states(recording: StoredRecording, seconds: int) -> Iterator[Annotation]:
    hours = ((t, min(seconds, t + 3600)) for t in range(0, seconds, 3600))
    states = (state for hour in hours for state in recording.states(*hour, checked=True))
    onset = 0
    for state, run in groupby(states):
        length = sum(1 for _ in run)
        yield Annotation(onset, length, f"State: {state}")
        onset += length


def _models(recording: StoredRecording) -> Iterator[Annotation]:
    """Each model from when it was used. The audit log has each change as "old → new"."""
    changes = [entry for entry in recording.audit() if entry.action == "model_changed"]
    sides = [(entry.detail or "").partition(" → ")[::2] for entry in changes]
    if first := sides[0][0] if sides else recording.state.model:
        yield Annotation(0, 0, f"Model: {first}")
    for entry, (_, new) in zip(changes, sides, strict=True):
        yield Annotation(entry.t, 0, f"Model: {new}")


def _event(event: CareEvent) -> Annotation:
    return Annotation(event.t, 0, f"Event: {event.described()}")


def _resized(samples: Samples, size: int) -> Samples:
    """A rate that no record length fits exactly gains or loses a sample now and then."""
    return np.pad(samples, (0, max(0, size - len(samples))), "edge")[:size]
