"""The annotations of our own EDF exports that a replay needs, to give the same states."""

import re
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path
from typing import Literal, NamedTuple

from ..core.source import ObservationMark
from .annotations import read_annotations
from .writer import Annotation


class NightWindow(NamedTuple):
    begin: time
    end: time
    zone: str
    """Such as "Europe/Amsterdam"."""


@dataclass(slots=True)
class ExportMarks:
    events: list[tuple[float, str]] = field(default_factory=list)
    """The time and kind of each care event."""
    sedations: list[tuple[float, str]] = field(default_factory=list)
    observations: list[ObservationMark] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    night: NightWindow | None = None
    start: datetime | None = None
    """Of the first sample, in the recording's time zone. The header has no zone or fraction."""
    pseudonym: str | None = None
    stay: str | None = None
    alarms: list[tuple[float, str, str]] = field(default_factory=list)
    """When each was raised, its code and its text."""
    values: list[tuple[float, str, float, str | None]] = field(default_factory=list)
    """The time, name, value and unit of each. Noise and light come from `room_levels`."""
    markers: list[tuple[float, str]] = field(default_factory=list)
    """The exact time and the text of each. They are among `events` too."""


def observation_note(t: int, observed: str, withdrawn_t: int | None) -> Annotation:
    if withdrawn_t is None:
        return Annotation(t, 0, f"Observed: {observed}")
    return Annotation(t, withdrawn_t - t, f"Observed: {observed} (taken back)")


def read_marks(path: Path) -> ExportMarks:
    marks = ExportMarks()
    for note in sorted(read_annotations(path)[1]):
        kind, _, text = note.text.partition(": ")
        if kind == "Event" and (match := re.match(r"\w+", text)):
            marks.events.append((note.onset, match[0]))
        elif kind == "Sedation":
            marks.sedations.append((note.onset, text))
        elif kind == "Model":
            marks.models.append(text)
        elif kind == "Observed" and note.onset >= 0:
            seen: Literal["awake", "asleep"] = "awake" if text.startswith("awake") else "asleep"
            end = round(note.onset + note.duration) if text.endswith("(taken back)") else None
            marks.observations.append((round(note.onset), seen, end))
    return marks
