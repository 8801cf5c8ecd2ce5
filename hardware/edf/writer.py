"""EDF+ and BDF+ as a stream of bytes, so that days of signal never sit in memory."""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..core.source import Samples
from .header import FIXED_BYTES, KEPT_NOTE, MISSING_NOTE, SIGNAL_FIELDS

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_STAMP_BYTES = 16


@dataclass(frozen=True, slots=True)
class Track:
    label: str
    unit: str
    rate: float
    low: int
    high: int
    """The physical range, in at most eight characters each."""
    filters: str | None = None
    kept: bool = False

    @property
    def prefiltering(self) -> str:
        about = KEPT_NOTE if self.kept else f"{self.filters or 'No filters were stated'}."
        return f"{about} {MISSING_NOTE}"


@dataclass(frozen=True, slots=True, order=True)
class Annotation:
    onset: float
    duration: float
    text: str

    def encoded(self) -> bytes:
        text = re.sub(r"[\x00-\x1f]", " ", self.text)
        length = f"\x15{_decimal(self.duration)}" if self.duration else ""
        sign = "-" if self.onset < 0 else "+"
        return f"{sign}{_decimal(abs(self.onset))}{length}\x14{text}\x14\0".encode()


class EdfWriter:
    """A continuous file in which the digital minimum stands for a missing sample.

    EDF+D could hold gaps too, but common readers join its pieces or refuse it.
    """

    def __init__(
        self,
        tracks: Sequence[Track],
        seconds: int,
        annotations: Sequence[Annotation],
        *,
        bdf: bool,
        spare_bytes: int = 0,
    ) -> None:
        """Each record has `spare_bytes` for annotations that are only known by then."""
        self._tracks = tracks
        self._width = 3 if bdf else 2
        self._top = (1 << 8 * self._width - 1) - 1
        # The shortest record that holds a whole number of samples of the EEG and of the ECG.
        rates = [track.rate for track in tracks if not track.kept]
        self.record_seconds = min(
            range(1, 101),
            key=lambda d: round(max(abs(rate * d - round(rate * d)) / d for rate in rates), 7),
        )
        sizes = ((track.kept, track.rate * self.record_seconds) for track in tracks)
        self.counts = [math.ceil(size * 0.999999) if kept else round(size) for kept, size in sizes]
        self.records = max(1, math.ceil(seconds / self.record_seconds))
        self._notes = deque(each.encoded() for each in sorted(annotations, key=lambda a: a.onset))
        # Enough that every record can take its even share, even if the next note just fails to fit.
        share = sum(map(len, self._notes)) // self.records + 1
        self._room = _STAMP_BYTES + share + max(map(len, self._notes), default=0)
        self._note_samples = math.ceil((self._room + spare_bytes) / self._width)
        self._written = 0

    def header(self, code: str, start: datetime, equipment: str) -> bytes:
        """`code` is the only thing said of the patient."""
        kind = "BDF" if self._width == 3 else "EDF"
        ranges = (-self._top - 1, self._top)
        signals = [
            (t.label, "", t.unit, t.low, t.high, *ranges, t.prefiltering, count)
            for t, count in zip(self._tracks, self.counts, strict=True)
        ]
        signals.append((f"{kind} Annotations", "", "", -1, 1, *ranges, "", self._note_samples))
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
        fields = [
            (f"{code.replace(' ', '_')} X X X", 80),
            (f"Startdate {date} X X {equipment}", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16),
            (FIXED_BYTES * (len(signals) + 1), 8),
            (f"{kind}+C", 44),
            (self.records, 8),
            (self.record_seconds, 8),
            (len(signals), 4),
        ]
        for column, width in enumerate(SIGNAL_FIELDS.values()):
            fields += [(signal[column], width) for signal in signals]
        fields += [("", 32)] * len(signals)
        version = b"\xffBIOSEMI" if self._width == 3 else b"0".ljust(8)
        return version + b"".join(ascii_field(str(value), width) for value, width in fields)

    def encode(self, tracks: Sequence[Samples]) -> bytes:
        """The next records, from each track's samples for a whole number of them."""
        return self.with_annotations(self.digitised(tracks), {})

    def digitised(self, tracks: Sequence[Samples]) -> np.ndarray:
        """A row of bytes for each record."""
        count, pairs = len(tracks[0]) // self.counts[0], zip(self._tracks, tracks, strict=True)
        return np.hstack([self._digital(t, samples).reshape(count, -1) for t, samples in pairs])

    def with_annotations(self, rows: np.ndarray, late: Mapping[int, Sequence[Annotation]]) -> bytes:
        """The next records. `late` has annotations for the spare bytes, by record number."""
        notes = np.frombuffer(b"".join(self._next_notes(len(rows), late)), np.uint8)
        return np.hstack([rows, notes.reshape(len(rows), -1)]).tobytes()

    def _digital(self, track: Track, samples: Samples) -> np.ndarray:
        digital = samples - track.low
        digital *= (2 * self._top + 1) / (track.high - track.low)
        digital -= self._top + 1
        np.rint(digital, out=digital).clip(-self._top, self._top, out=digital)
        digital[~np.isfinite(samples)] = -self._top - 1
        if self._width == 2:
            return digital.astype("<i2").view(np.uint8)
        return digital.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]

    def _next_notes(self, count: int, late: Mapping[int, Sequence[Annotation]]) -> Iterator[bytes]:
        size = self._note_samples * self._width
        for number in range(self._written, self._written + count):
            block = b"+%d\x14\x14\0" % (number * self.record_seconds)
            while self._notes and len(block) + len(self._notes[0]) <= self._room:
                block += self._notes.popleft()
            if number in late:
                block += b"".join(annotation.encoded() for annotation in late[number])
            yield block.ljust(size, b"\0")
        self._written += count


def ascii_field(text: str, width: int) -> bytes:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "_", plain).encode()[:width].ljust(width)


def _decimal(seconds: float) -> str:
    return f"{seconds:.4f}".rstrip("0").rstrip(".")
