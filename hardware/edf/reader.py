"""An EDF, EDF+ or BDF file as a run of blocks, read a few records at a time.

edfio, which the tests compare against, is not used here: it loads a BDF file whole and joins the
gaps of a discontinuous file.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..channels.derivation import Overrides, select
from ..core.source import Channel, Samples, SourceError, SourceInfo, Stretch
from .export_marks import ExportMarks, read_marks
from .header import FIXED_BYTES, Header, header_size, parse_header

MAX_DAYS = 62
_JITTER_SECONDS = 0.05
_READ_BYTES = 4 << 20
_READ_SECONDS = 90
_ONSET = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)[\x14\x15]")

_Records = NDArray[np.uint8]


class EdfFile:
    def __init__(self, path: Path, overrides: Overrides) -> None:
        self._path = path
        with self._open() as file:
            fixed = file.read(FIXED_BYTES)
            header = parse_header(fixed + file.read(header_size(fixed) - FIXED_BYTES))
            self._header = header
            self.channels = channels = _channels(header)
            self._data_start = _data_start(header, file.seek(0, 2))
            self._count, warnings = _count_records(header, file.tell() - self._data_start)
            self.selection = selection = select(channels, overrides)
            self._check_calibration()
            probes = (0, self._count // 2, self._count - 1)
            content = b"".join(self._read(file, i, 1).tobytes() for i in probes)
            first, last = (self._onset(self._read(file, i, 1)[0]) for i in (0, self._count - 1))

        self._record_s = float(header.record_seconds)
        self._first_onset = first or 0.0
        self.seconds = self._count * self._record_s
        span = None if first is None or last is None else last - first + self._record_s
        if header.discontinuous and span is None:
            raise _untimed()
        unflagged = span is not None and span > self.seconds + max(self._record_s, 1.0)
        self._timed = header.discontinuous or unflagged
        if span is not None and self._timed and span > self.seconds + _JITTER_SECONDS:
            warnings.append(f"the recording has gaps, {span - self.seconds:.6g} s in all")
            self.seconds = span
        if max(self.seconds, abs(self._first_onset)) > MAX_DAYS * 86400:
            raise SourceError(f"the recording spans more than {MAX_DAYS} days. Split it")
        if header.start is None:
            warnings.append("the header has no valid date, so the start time is unknown")
        self.info = SourceInfo(
            kind="edf",
            identity=hashlib.sha256(str(header.start).encode() + content).hexdigest()[:16],
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            start=header.start + timedelta(seconds=self._first_onset) if header.start else None,
            warnings=(*warnings, *selection.warnings),
            kept=selection.kept_channels,
        )

    def choosing(self, overrides: Overrides) -> "EdfFile":
        return EdfFile(self._path, overrides)

    def marks(self) -> ExportMarks:
        """Empty unless this is one of our own exports."""
        if not any(signal.marks_missing for signal in self._header.signals):
            return ExportMarks()
        marks = read_marks(self._path)
        # A program that cuts or anonymises a file changes the header, and leaves annotations.
        if marks.start and marks.start.replace(tzinfo=None, microsecond=0) != self.info.start:
            marks.start = None
        return marks

    def pieces(self) -> Iterator[tuple[Samples, Samples]]:
        """The whole recording as consecutive (EEG, ECG) pieces, with NaN for its gaps."""
        return map(self.selection.samples, self.stretches())

    def stretches(self) -> Iterator[Stretch]:
        step = max(
            1, int(min(_READ_BYTES / self._header.record_bytes, _READ_SECONDS / self._record_s))
        )
        missing_s = 0.0
        due = self._first_onset
        with self._open() as file:
            for first in range(0, self._count, step):
                records = self._read(file, first, min(step, self._count - first))
                run_start = 0
                for row in range(len(records) if self._timed else 0):
                    gap, due = self._gap_before(records[row], first + row, due)
                    if gap:
                        if row > run_start:
                            yield partial(self._physical, records[run_start:row])
                        yield from self._nothing(missing_s, missing_s + gap)
                        missing_s += gap
                        run_start = row
                yield partial(self._physical, records[run_start:])

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            if self._path.exists() and not self._path.is_file():
                raise SourceError("this is a folder or a device. Name an EDF or BDF file")
            with self._path.open("rb") as file:
                yield file
        except OSError as error:
            raise SourceError(f"it cannot be read: {error.strerror}. Check the path") from None

    def _check_calibration(self) -> None:
        for derivation in filter(None, (self.selection.eeg, self.selection.ecg)):
            option = "eeg" if derivation is self.selection.eeg else "ecg"
            for channel in derivation.channels:
                if self._header.signals[channel.number - 1].calibration is None:
                    raise SourceError(
                        f"{channel.label!r} has no valid physical or digital range. Choose "
                        f"another channel with --{option} LABEL, or go without: --{option} none"
                    )

    def _read(self, file: BinaryIO, first: int, count: int) -> _Records:
        size = self._header.record_bytes
        file.seek(self._data_start + first * size)
        raw = file.read(count * size)
        if len(raw) < count * size:
            raise SourceError("the file became shorter while it was read. Copy it again")
        return np.frombuffer(raw, np.uint8).reshape(count, size)

    def _bytes_of(self, records: _Records, index: int) -> _Records:
        signal = self._header.signals[index]
        size = signal.samples_per_record * self._header.sample_bytes
        return records[..., signal.byte_offset : signal.byte_offset + size]

    def _onset(self, record: _Records) -> float | None:
        """A record's time stamp, which opens its first annotation signal."""
        for index, signal in enumerate(self._header.signals):
            if signal.is_annotations:
                match = _ONSET.match(self._bytes_of(record, index).tobytes())
                return float(match[1].replace(b",", b".")) if match else None
        return None

    def _gap_before(self, record: _Records, number: int, due: float) -> tuple[float, float]:
        """The seconds missing before a record that was due at `due`, and when the next is due."""
        onset = self._onset(record)
        if onset is None:
            raise _untimed()
        gap = onset - due
        # Time stamps are rounded, jitter and drift, so a small step is no gap.
        if abs(gap) < min(_JITTER_SECONDS, self._record_s / 2):
            gap = 0.0
        elif gap < 0 or onset - self._first_onset > self.seconds:
            raise SourceError(f"record {number + 1} is out of time order. Export the file again")
        return gap, onset + self._record_s

    def _physical(self, records: _Records, channel: Channel) -> Samples:
        raw = np.ascontiguousarray(self._bytes_of(records, channel.number - 1))
        if self._header.sample_bytes == 2:
            digital = raw.view("<i2").ravel()
        else:
            padded = np.zeros((raw.size // 3, 4), np.uint8)
            padded[:, 1:] = raw.reshape(-1, 3)
            digital = padded.view("<i4").ravel() >> 8
        signal = self._header.signals[channel.number - 1]
        gain, offset = signal.calibration or (np.nan, np.nan)
        physical = digital.astype(np.float64)
        physical *= gain
        physical += offset
        if signal.marks_missing:
            physical[digital == -(1 << 8 * self._header.sample_bytes - 1)] = np.nan
        return physical

    def _nothing(self, begin: float, end: float) -> Iterator[Stretch]:
        """NaN for missing time, counted from the first gap so that rounding never adds up."""

        def blank(since: float, until: float, channel: Channel) -> Samples:
            return np.full(round(until * channel.rate) - round(since * channel.rate), np.nan)

        while begin < end:
            until = min(end, begin + _READ_SECONDS)
            yield partial(blank, begin, until)
            begin = until


def _channels(header: Header) -> list[Channel]:
    signals = [(n, s) for n, s in enumerate(header.signals, 1) if not s.is_annotations]
    if not signals:
        raise SourceError("it holds no signals, only annotations. Name the recording itself")
    if not header.record_seconds or not header.record_bytes:
        raise SourceError("the header is damaged: its records have no length. Export it again")
    return [
        Channel(
            n,
            s.label,
            s.unit,
            _rate(s.samples_per_record / float(header.record_seconds)),
            s.passband,
            s.is_kept,
        )
        for n, s in signals
    ]


def _rate(stated: float) -> float:
    """Undo the rounding of a record duration such as 0.333333 s to the header's 8 characters."""
    if not stated < 1e12:
        raise SourceError("the header is damaged: its records have no length. Export it again")
    return float(round(stated)) if abs(stated - round(stated)) < 5e-6 * stated else stated


def _data_start(header: Header, file_bytes: int) -> int:
    """Some writers pad the header and say so; others only get its stated size wrong."""
    rest = file_bytes - header.declared_size
    padded = header.declared_size > header.size and rest > 0 and rest % header.record_bytes == 0
    return header.declared_size if padded else header.size


def _count_records(header: Header, data_bytes: int) -> tuple[int, list[str]]:
    whole, spare = divmod(data_bytes, header.record_bytes)
    declared = header.declared_records
    if whole == 0:
        raise SourceError("it has a header but no data records. Export the recording again")
    seconds = f"{whole * float(header.record_seconds):.6g} s"
    if declared > whole:
        return whole, [
            f"the file is truncated: it holds {whole} of {declared} records; using those {seconds}"
        ]
    if declared != whole:
        cut = ", and its last record is truncated" if spare else ""
        return whole, [
            f"the header counts {declared} records, but the file holds {whole}{cut}; "
            f"using those {seconds}"
        ]
    return whole, [f"{spare} stray byte(s) after the last record were ignored"] if spare else []


def _untimed() -> SourceError:
    return SourceError(
        "the recording is discontinuous, but a record has no time stamp. Export it again"
    )
