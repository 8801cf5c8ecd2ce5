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
from .turns import SecondCore, in_turns

_GAP_TEXTS = ("BAD_gap", "ECG gap")
"""MNE leaves out whatever lies under a name that begins with BAD, so only the EEG's has that."""


def edf_bytes(
    recording: StoredRecording,
    notes: Sequence[Annotation],
    patient: str,
    start: datetime,
    *,
    bdf: bool,
    second_core: SecondCore | None = None,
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

    sizes = dict(zip((track.label for track in tracks), writer.counts, strict=True))
    length, per_read = writer.record_seconds, math.ceil(READ_SECONDS / writer.record_seconds)

    def parts(share: slice) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """Some records' samples as bytes, and where the EEG and the ECG are missing."""
        for first in range(0, writer.records, per_read)[share]:
            records = range(first, min(writer.records, first + per_read))
            samples = [_fitted(s, records, sizes[s.tracks[0].label], length) for s in signals]
            missing = [np.asarray(~np.isfinite(rows).all(axis=0)) for rows in samples[: len(own)]]
            yield writer.digitised([row for rows in samples for row in rows]), missing

    finders = [
        _GapFinder(text, sizes[signal.tracks[0].label], length, writer.records, seconds)
        for text, signal in zip(_GAP_TEXTS, own, strict=False)
    ]
    for digitised, missing in in_turns(parts, second_core):
        gaps = defaultdict[int, list[Annotation]](list)
        for finder, is_missing in zip(finders, missing, strict=True):
            for record, gap in finder.feed(is_missing).items():
                gaps[record].append(gap)
                on_gap(gap)
        yield writer.with_annotations(digitised, gaps)


def _fitted(signal: Exported, records: range, size: int, record_seconds: int) -> Samples:
    """`size` samples for each record. Where the rate does not fit, a sample is repeated or left
    out now and then.
    """
    rate = signal.tracks[0].rate
    step = rate * record_seconds / size
    first, last = (int(n * step + 1e-6) for n in (records.start * size, records.stop * size - 1))
    rows = signal.read(first / rate, (last + 1) / rate)
    if rows.shape[1] == len(records) * size:
        return rows
    places = np.arange(records.start * size, records.stop * size) * step + 1e-6
    return rows[:, places.astype(np.int64) - first]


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

    def feed(self, missing: np.ndarray) -> dict[int, Annotation]:
        """By the record that each is written in."""
        first, self._position = self._position, self._position + len(missing)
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
