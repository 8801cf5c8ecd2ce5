"""What an export says beside its signals. hardware/edf/export_marks.py reads it back."""

from collections.abc import Iterator
from itertools import chain, groupby

from ...hardware.edf.export_marks import NightWindow, night_note, observation_note, value_text
from ...hardware.edf.writer import Annotation
from ..storage.recording_file import StoredRecording
from ..storage.records import AuditEntry, CareEvent

ANNOTATED_ACTIONS = ("sedation_changed", "model_changed", "raised")


def annotations(
    recording: StoredRecording, events: list[CareEvent], *, alarm_texts: bool = True
) -> list[Annotation]:
    """Without the gaps, which only the samples show, and without a date or a pseudonym."""
    about, audit = recording.metadata, recording.audit()
    notes = [night_note(NightWindow(about.night_begin, about.night_end, about.time_zone))]
    notes += [*_states(recording), *_models(recording, audit)]
    notes += [Annotation(exact_t(recording, e), 0, f"Event: {e.described()}") for e in events]
    for entry in audit:
        if entry.action == "sedation_changed":
            notes.append(Annotation(entry.t, 0, f"Sedation: {entry.detail}"))
        elif entry.action == "raised":
            text = f": {entry.detail}" if alarm_texts and entry.detail else ""
            notes.append(Annotation(entry.t, 0, f"Alarm: {entry.code}{text}"))
    notes += [
        observation_note(each.t, each.observed, each.withdrawn_t)
        for each in recording.own_observations()
    ]
    notes += [
        Annotation(each.t, 0, f"Value: {value_text(each.name, each.value, each.unit)}")
        for each in recording.values()
    ]
    return notes + [Annotation(0, 0, "Simulated patient")] * about.simulated


def dating_notes(recording: StoredRecording) -> list[Annotation]:
    """EDF's header has no time zone. The id of a stay begins with its date."""
    about = recording.metadata
    start = about.start.astimezone(about.night.zone).isoformat()
    return [Annotation(0, 0, f"Start: {start}"), Annotation(0, 0, f"Stay: {recording.stay}")]


def exact_t(recording: StoredRecording, event: CareEvent) -> float:
    """A marker has its sender's time. Other events count in their whole second."""
    exact = event.time.timestamp() - recording.metadata.start.timestamp()
    return round(exact, 4) if event.kind == "marker" else event.t


def _states(recording: StoredRecording) -> Iterator[Annotation]:
    seconds = recording.seconds()
    hours = ((t, min(seconds, t + 3600)) for t in range(0, seconds, 3600))
    onset = 0
    for state, run in groupby(chain.from_iterable(recording.states(*h) for h in hours)):
        length = len(list(run))
        yield Annotation(onset, length, f"State: {state}")
        onset += length


def _models(recording: StoredRecording, audit: list[AuditEntry]) -> Iterator[Annotation]:
    """Each model from when it was used. The audit log has each change as "old → new"."""
    changes = [entry for entry in audit if entry.action == "model_changed"]
    sides = [(entry.detail or "").partition(" → ")[::2] for entry in changes]
    if first := sides[0][0] if sides else recording.state.model:
        yield Annotation(0, 0, f"Model: {first}")
    for entry, (_, new) in zip(changes, sides, strict=True):
        yield Annotation(entry.t, 0, f"Model: {new}")
