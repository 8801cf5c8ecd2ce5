"""A recording as a file for other programs."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from typing import Literal

from ...dsp import Reading
from ...hardware.text import as_text
from ..storage.recording_file import StoredRecording
from ..storage.records import CareEvent
from .edf import ANNOTATED_ACTIONS, edf_bytes

Format = Literal["edf", "bdf", "csv"]
_LATER_COLUMNS = ["drowsy", "basis", "observation_note"]
_LAST_COLUMNS = ["rem", "state_s"]
"""These follow `events` and the observations, so that no older column moves."""
_COLUMNS = [f.name for f in fields(Reading) if f.name not in (*_LATER_COLUMNS, *_LAST_COLUMNS)]
_COLUMNS = ["time", *_COLUMNS, "simulated"]


class EmptyError(ValueError):
    """There is nothing to export."""


def export(recording: StoredRecording, kind: Format, *, free_text: bool) -> Iterator[bytes]:
    recording = recording.until_last_entry(*ANNOTATED_ACTIONS)
    events = [event if free_text else event.without_free_text() for event in recording.events()]
    if kind == "csv":
        return _csv_bytes(recording, events)
    if not recording.seconds():
        raise EmptyError("this recording has no signal yet")
    return edf_bytes(recording, events, bdf=kind == "bdf")


def _csv_bytes(recording: StoredRecording, events: list[CareEvent]) -> Iterator[bytes]:
    marked: defaultdict[int, list[str]] = defaultdict(list)
    for event in events:
        marked[max(1, event.t)].append(event.described())
    seen = {
        max(1, each.t): (each.observed, each.withdrawn_t) for each in recording.own_observations()
    }
    headings = [*_COLUMNS, "events", *_LATER_COLUMNS, "observed", "withdrawn_t", *_LAST_COLUMNS]
    yield (",".join(headings) + "\n").encode()
    for page in recording.pages(["reading"], 0, recording.seconds()):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
        for message in page:
            reading = json.loads(message.text)
            events_text = as_text(" | ".join(marked.get(message.seq, ())))
            later = *map(reading.get, _LATER_COLUMNS), *seen.get(message.seq, (None, None))
            last = map(reading.get, _LAST_COLUMNS)
            writer.writerow([*map(reading.get, _COLUMNS), events_text, *later, *last])
        yield text.getvalue().encode()
