"""The annotations of our own EDF exports by which an analysis gives the same night."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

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
    simulated: bool = False


def observation_note(t: int, observed: str, withdrawn_t: int | None) -> Annotation:
    if withdrawn_t is None:
        return Annotation(t, 0, f"Observed: {observed}")
    return Annotation(t, withdrawn_t - t, f"Observed: {observed} (taken back)")


def night_note(night: NightWindow) -> Annotation:
    return Annotation(0, 0, f"Night: {night.begin}-{night.end} {night.zone}")


def value_text(name: str, value: float, unit: str | None) -> str:
    return f"{name} = {str(value).removesuffix('.0')} {unit or ''}".strip()


def read_marks(path: Path) -> ExportMarks:
    marks = ExportMarks()
    for note in sorted(read_annotations(path)[1], key=lambda note: note.onset):
        with suppress(ValueError, LookupError, OSError):  # another program may have changed it
            _take(marks, note)
    if marks.start and marks.night:
        marks.start = marks.start.astimezone(ZoneInfo(marks.night.zone))
    return marks


def _take(marks: ExportMarks, note: Annotation) -> None:
    t, (kind, _, text) = note.onset, note.text.partition(": ")
    match kind:
        case "Event" if found := re.match(r"(\w+)(?:: (.*))?", text):
            marks.events.append((t, found[1]))
            if found[1] == "marker":
                marks.markers.append((t, found[2] or ""))
        case "Sedation":
            marks.sedations.append((t, text))
        case "Model":
            marks.models.append(text)
        case "Observed" if t >= 0:
            seen: Literal["awake", "asleep"] = "awake" if text.startswith("awake") else "asleep"
            end = round(t + note.duration) if text.endswith("(taken back)") else None
            marks.observations.append((round(t), seen, end))
        case "Alarm":
            code, _, words = text.partition(": ")
            marks.alarms.append((t, code, words))
        case "Value" if found := re.fullmatch(r"(.+) = ([-+.\de]+)(?: (.+))?", text):
            if math.isfinite(value := float(found[2])):
                marks.values.append((t, found[1], value, found[3]))
        case "Night" if found := re.fullmatch(r"([\d:.]+)-([\d:.]+) (.+)", text):
            dusk, dawn = map(time.fromisoformat, found.group(1, 2))
            marks.night = NightWindow(dusk, dawn, ZoneInfo(found[3]).key)
        case "Start" if (start := datetime.fromisoformat(text)).tzinfo and 1900 < start.year < 2500:
            marks.start = start
        case "Pseudonym":
            marks.pseudonym = text
        case "Simulated patient":
            marks.simulated = True
        case "Stay":
            marks.stay = text
