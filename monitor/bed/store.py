"""A bed's files: the recording that it finds at the start, and a writer for each that it makes."""

import logging
from collections.abc import Callable

from ...dsp.eeg.state.terms import State
from ...dsp.readings import EPOCH_SECONDS
from ..storage.archive import Archive
from ..storage.database import StoreError
from ..storage.recording_file import SampleReader, StoredRecording, end_mark
from ..storage.writer import RecordingWriter
from .acquisition import StoredPast
from .events import Close, LastRecording, Save, WriterReport
from .recording import Recording

_REPLAYED_SECONDS = 360
"""Stored signal that is processed again on resuming: longer than any window. What the
processor has learned over longer is stored."""
_COUNTED_SECONDS = 86400
_STEP_SECONDS = 120

log = logging.getLogger(__name__)


class BedStore:
    def __init__(self, bed: str, archive: Archive, report: Callable[[WriterReport], None]) -> None:
        """Raises StoreError if the folder cannot be used, or the bed is being recorded already.

        `report` is called on the writers' threads.
        """
        self._archive, self._report = archive, report
        self._claim = archive.claim(bed)
        self._writers: dict[str, RecordingWriter] = {}
        self.last: LastRecording | None = None
        try:
            if stored := archive.newest_at_start.get(bed):
                self.last = self._open(stored)
        except StoreError as error:
            log.error("bed %s starts a new recording: %s", bed, error)

    def carry_out(self, output: Save | Close) -> None:
        """It never blocks."""
        if output.recording not in self._writers:
            self._writers = {name: each for name, each in self._writers.items() if not each.join(0)}
            self._add_writer(output.recording, new=True)
        if isinstance(output, Save):
            self._writers[output.recording].write(output.rows)
        else:
            self._writers[output.recording].close()

    def stored(self, recording: Recording) -> StoredRecording:
        return StoredRecording(self._writers[recording.id], recording.metadata, recording.state)

    def close(self, patience_s: float = 0.5) -> None:
        for writer in self._writers.values():
            writer.close(give_up=True)
        if all(writer.join(patience_s) for writer in self._writers.values()):
            self._claim.release()

    def _open(self, stored: StoredRecording) -> LastRecording:
        if stored.state.ended:
            return LastRecording(stored.metadata, stored.state)
        t = stored.seconds()
        pages = stored.pages(["reading"], max(0, t - EPOCH_SECONDS), t)
        last = LastRecording(
            stored.metadata,
            stored.state,
            written=float(stored.meta.get("written", 0)),
            clock_step=float(stored.meta.get("clock_step", 0)),
            readings=tuple(message for page in pages for message in page),
            events=len(stored.entries("event")),
            end_marked=end_mark(stored.db.path).exists(),
        )
        self._add_writer(stored.metadata.id, new=False)
        return last

    def _add_writer(self, recording: str, *, new: bool) -> None:
        self._writers[recording] = RecordingWriter(
            self._archive.path(recording),
            lambda saved, failed: self._report(WriterReport(recording, saved, failed)),
            new=new,
        )


def read_past(stored: StoredRecording, t: int) -> StoredPast:
    begin = max(0, t - _REPLAYED_SECONDS) // EPOCH_SECONDS * EPOCH_SECONDS
    eeg, ecg = SampleReader(stored, "eeg", begin), SampleReader(stored, "ecg", begin)
    ends = [*range(begin + _STEP_SECONDS, t, _STEP_SECONDS), t]
    pieces = [(eeg.until(end), ecg.until(end)[0]) for end in ends]
    states = stored.states(max(0, t - _COUNTED_SECONDS), t)
    return StoredPast(t, begin, pieces, states, stored.memory())


def unknown_past(t: int) -> StoredPast:
    """For going on without the store. The totals then count the past as unknown."""
    begin = max(0, t - 1) // EPOCH_SECONDS * EPOCH_SECONDS
    unknown: list[State] = ["unknown"]
    return StoredPast(t, begin, states=unknown * min(t, _COUNTED_SECONDS))
