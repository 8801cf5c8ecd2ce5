"""A recording as a file for other programs."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from ...hardware.edf.writer import Annotation
from ..storage.recording_file import StoredRecording
from .annotations import ANNOTATED_ACTIONS, annotations, dating_notes
from .edf import edf_bytes
from .readings_csv import csv_bytes
from .turns import SecondCore

Format = Literal["edf", "bdf", "csv"]
_WORKING_BYTES = 16 << 20


class EmptyError(ValueError):
    """There is nothing to export."""


def export(
    recording: StoredRecording,
    kind: Format,
    *,
    free_text: bool,
    second_core: SecondCore | None = None,
) -> Iterator[bytes]:
    recording = recording.until_last_entry(*ANNOTATED_ACTIONS)
    events = [event if free_text else event.without_free_text() for event in recording.events()]
    # glibc then keeps freed memory for the next page, and does not fetch it anew each time.
    np.empty(_WORKING_BYTES, np.uint8)
    if kind == "csv":
        return csv_bytes(recording, events, second_core)
    if not recording.seconds():
        raise EmptyError("this recording has no signal yet")

    def parts() -> Iterator[bytes]:
        about, pseudonym = recording.metadata, recording.state.pseudonym
        notes = [*dating_notes(recording), Annotation(0, 0, f"Pseudonym: {pseudonym}")]
        notes += annotations(recording, events)
        start = about.start.astimezone(about.night.zone)
        yield from edf_bytes(
            recording, notes, pseudonym, start, bdf=kind == "bdf", second_core=second_core
        )

    return parts()
