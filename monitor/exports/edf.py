"""A recording's signals as EDF+ or BDF+, with annotations for their gaps."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

import numpy as np

from ...hardware.core.source import Samples
from ...hardware.edf.writer import Annotation, EdfWriter
from ..storage.recording_file import StoredRecording
from .signals import READ_SECONDS, Exported, signals_of, with_ranges

_GAP_TEXTS = ("BAD_gap", "ECG gap")
"""MNE leaves out whatever lies under a name that begins with BAD, so only the EEG's has that."""


def edf_bytes(
    recording: StoredRecording,
    notes: Sequence[Annotation],
    patient: str,
    start: datetime,
    *,
    bdf: bool,
    on_gap: Callable[[Annotation], None] = lambda _: None,
) -> Iterator[bytes]:
    seconds, signals, tracks = recording.seconds(), signals_of(recording), []
    for signal in signals:
        tracks += yield from with_ranges(signal, seconds, bdf=bdf)
    own = [signal for signal in signals if signal.kind != "kept"]
    longest = len(Annotation(seconds + 100.0001, seconds + 0.0001, _GAP_TEXTS[0]).encoded())
    writer = EdfWriter(tracks, seconds, notes, bdf=bdf, spare_bytes=len(own) * longest)
    equipment = "idos-monitor_SIMULATED" if recording.metadata.simulated else "idos-monitor"
    yield writer.header(patient, start, equipment)

    counts = dict(zip((track.label for track in tracks), writer.counts, strict=True))
    readers = [
        _RecordReader(signal, counts[signal.tracks[0].label], writer.record_seconds)
        for signal in signals
    ]
    finders = [
        _GapFinder(text, reader.size, writer.record_seconds, writer.records, seconds)
        for text, reader in zip(_GAP_TEXTS, readers[: len(own)], strict=False)
    ]
    per_read = math.ceil(READ_SECONDS / writer.record_seconds)
    for first in range(0, writer.records, per_read):
        samples = [reader.until(min(writer.records, first + per_read)) for reader in readers]
        gaps = defaultdict[int, list[Annotation]](list)
        for finder, rows in zip(finders, samples, strict=False):
            for record, gap in finder.feed(rows).items():
                gaps[record].append(gap)
                on_gap(gap)
        yield writer.encode([row for rows in samples for row in rows], gaps)


class _RecordReader:
    """Gives `size` samples for each record. Where the signal's rate does not fit, one is repeated
    or left out now and then.
    """

    def __init__(self, signal: Exported, size: int, record_seconds: int) -> None:
        self.size = size
        self._read, self._rate = signal.reader_from(0), signal.tracks[0].rate
        self._step = self._rate * record_seconds / size
        self._given = self._taken = 0
        self._last = np.full((len(signal.tracks), 1), np.nan)

    def until(self, record: int) -> Samples:
        first, self._given = self._given, record * self.size
        taken, self._taken = self._taken, int((self._given - 1) * self._step + 1e-6) + 1
        rows = self._read(self._taken / self._rate)
        if rows.shape[1] == self._given - first:
            self._last = rows[:, -1:]
            return rows
        rows = np.hstack([self._last, rows])
        self._last = rows[:, -1:]
        places = (np.arange(first, self._given) * self._step + 1e-6).astype(np.int64)
        return rows.take(places - taken + 1, axis=1, mode="clip")


class _GapFinder:
    """A record has room for one gap, so those that end in the same record are joined."""

    def __init__(
        self, text: str, size: int, record_seconds: int, records: int, seconds: int
    ) -> None:
        self._text, self._size, self._rate = text, size, size / record_seconds
        self._total, self._end = records * size, round(seconds * self._rate)
        self._position = 0
        self._open: list[int] = []
        """The beginning of a gap that has not ended yet."""

    def feed(self, rows: Samples) -> dict[int, Annotation]:
        """By the record that each is written in."""
        missing = ~np.isfinite(rows).all(axis=0)
        first, self._position = self._position, self._position + rows.shape[1]
        changes = np.diff(missing, prepend=bool(self._open))
        edges = [*self._open, *(first + np.flatnonzero(changes)).tolist()]
        self._open = edges[len(edges) // 2 * 2 :]
        if self._position == self._total:
            edges += [self._total] * len(self._open)
        spans: dict[int, tuple[int, int]] = {}
        for begin, end in zip(edges[::2], edges[1::2], strict=False):
            if begin < self._end:  # the rest only fills the last record
                record = min(end, self._total - 1) // self._size
                spans[record] = spans.get(record, (begin,))[0], min(end, self._end)
        return {
            record: Annotation(begin / self._rate, (end - begin) / self._rate, self._text)
            for record, (begin, end) in spans.items()
        }
