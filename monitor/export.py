"""A recording as a file for other programs."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from typing import Literal

from ..dsp import Reading
from .export_edf import edf_bytes
from .records import CareEvent
from .stored import StoredRecording

Format = Literal["edf", "bdf", "csv"]
_COLUMNS = ["time", *(field.name for field in fields(Reading)), "simulated"]


class EmptyError(ValueError):
    """There is nothing to export."""


def export(recording: StoredRecording, kind: Format, *, free_text: bool) -> Iterator[bytes]:
    events = [event if free_text else event.without_free_text() for event in recording.events()]
    if kind == "csv":
        return _csv_bytes(recording, events)
    if not recording.seconds():
        raise EmptyError("this recording has no signal yet")
    return edf_bytes(recording, events, bdf=kind == "bdf")


def _csv_bytes(recording: StoredRecording, events: list[CareEvent]) -> Iterator[bytes]:
    # A cell begins with an event's kind, never with a user's text, so it cannot be a formula.
    marked: defaultdict[int, list[str]] = defaultdict(list)
    for event in events:
        marked[max(1, event.t)].append(event.described())
    yield ",".join([*_COLUMNS, "events\n"]).encode()
    for page in recording.pages(["reading"], 0, recording.seconds()):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
        for message in page:
            reading = json.loads(message.text)
            writer.writerow([*map(reading.get, _COLUMNS), " | ".join(marked.get(message.seq, ()))])
        yield text.getvalue().encode()
