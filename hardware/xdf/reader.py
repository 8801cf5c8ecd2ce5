"""An XDF file as a recording. The EEG's samples keep the time, and other streams are laid on it."""

import hashlib
import math
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import islice

import numpy as np

from ..channels.derivation import Overrides, select
from ..channels.naming import MAX_RATE
from ..core.source import Channel, Samples, SourceError, SourceInfo, Stretch
from ..edf.export_marks import ExportMarks
from ..edf.reader import MAX_DAYS
from .chunks import Chunks, Stream
from .timing import ClockOffsets, Timing

_USUAL_RATE_ERROR, _MAX_RATE_ERROR = 0.002, 0.05
_EDGE_SECONDS = 0.02
"""A second stream may lack a sample at either end."""
_READ_SECONDS = 90
_MAX_MARKERS = 100_000
_USUAL_DELAY_SECONDS, _MAX_DELAY_SECONDS = 5, 86400
"""From the start of the file to the EEG's. A stream that began earlier is on another clock."""


class XdfFile:
    def __init__(self, chunks: Chunks, overrides: Overrides) -> None:
        self._chunks = chunks
        self._offsets = {stream: ClockOffsets(stream.offsets) for stream in chunks.streams}
        self._timing = cache(self._find_timing)
        self._places = _places(chunks.streams)
        self.channels = list(self._places)
        self.selection = chosen = select(self.channels, overrides)
        parts = filter(None, (chosen.eeg, chosen.ecg, *chosen.kept))
        self._used = list(dict.fromkeys(channel for part in parts for channel in part.channels))
        self._main = self._places[self._used[0]][0]
        self._refuse_namesakes(overrides)
        self._clock = self._timing(self._main)
        self.seconds = self._clock.size / self._main.rate
        if self._clock.received < 2:
            raise SourceError(f"the stream {self._main.name!r} has no samples")
        warnings = [*self._rate_warning(), *self._gap_warnings()]
        if self.seconds > MAX_DAYS * 86400:
            raise SourceError(f"the time stamps span more than {MAX_DAYS} days")
        start, delay = _file_start(chunks), self._delay()
        if start and delay:
            start += timedelta(seconds=delay)
            warnings.append(f"the stream {self._main.name!r} begins {delay} s after the file does")
        if chunks.damaged:
            warnings.insert(0, "the file is damaged or cut off, and was read as far as possible")
        self.info = SourceInfo(
            kind="xdf",
            identity=hashlib.sha256(next(self._stamps(self._main))[:1000].data).hexdigest()[:16],
            eeg=chosen.eeg.signal if chosen.eeg else None,
            ecg=chosen.ecg.signal if chosen.ecg else None,
            start=start,
            warnings=(*warnings, *chosen.warnings),
            kept=chosen.kept_channels,
        )

    def choosing(self, overrides: Overrides) -> "XdfFile":
        return XdfFile(self._chunks, overrides)

    def marks(self) -> ExportMarks:
        found = []
        for stream in self._chunks.streams:
            if not stream.format or stream.description.text("type").upper() == "MARKERS":
                for position, stamp, text in islice(self._chunks.markers(stream), _MAX_MARKERS):
                    (moment,) = self._offsets[stream].corrected(position, _finite([stamp]))
                    found.append((float(self._clock.index_at(moment)) / self._main.rate, text))
        markers = sorted((t, text) for t, text in found if text and 0 <= t <= self.seconds)
        return ExportMarks(events=[(t, "marker") for t, _ in markers], markers=markers)

    def pieces(self) -> Iterator[tuple[Samples, Samples]]:
        return map(self.selection.samples, self.stretches())

    def stretches(self) -> Iterator[Stretch]:
        by_stream: dict[Stream, list[Channel]] = {}
        for channel in self._used:
            by_stream.setdefault(self._places[channel][0], []).append(channel)
        readers = {
            stream: _Reader(self._runs(stream, channels), len(channels))
            for stream, channels in by_stream.items()
        }
        for t in range(0, math.ceil(self.seconds), _READ_SECONDS):
            rows: dict[Channel, Samples] = {}
            for stream, channels in by_stream.items():
                ends = (t, min(self.seconds, t + _READ_SECONDS))
                numbers = np.arange(*(round(each * stream.rate) for each in ends))
                if stream is self._main:
                    values = readers[stream].at(numbers)
                else:
                    values = self._on_clock(stream, readers[stream], numbers)
                rows.update(zip(channels, values, strict=True))
            yield rows.__getitem__

    def _on_clock(self, stream: Stream, reader: "_Reader", numbers: np.ndarray) -> Samples:
        """These samples of another stream, as if it had kept to the main one's clock."""
        timing = self._timing(stream)
        places = timing.index_at(self._clock.time_of(numbers * self._main.rate / stream.rate))
        # Interpolating would flatten a peak of noise.
        places = places.round(4 if stream.rate >= 50 else 0).clip(-1, timing.size)
        wanted = np.union1d(np.floor(places), np.ceil(places)).astype(np.int64)
        rows = reader.at(wanted)
        return np.array([np.interp(places, wanted, row) for row in rows]) if len(wanted) else rows

    def _runs(self, stream: Stream, channels: Sequence[Channel]) -> Iterator[tuple[int, Samples]]:
        """The samples without a loss between them, each run with the index of its first."""
        losses, received, lost = deque(self._timing(stream).losses), 0, 0
        for _, _, values in self._chunks.batches(stream, [self._places[c][1] for c in channels]):
            while values.shape[1]:
                if losses and losses[0][0] == received:
                    lost += losses.popleft()[1]
                run, values = np.hsplit(values, [losses[0][0] - received if losses else 1 << 62])
                yield received + lost, run
                received += run.shape[1]

    def _stamps(self, stream: Stream) -> Iterator[Samples]:
        for position, stamps, _ in self._chunks.batches(stream):
            yield self._offsets[stream].corrected(position, _finite(stamps))

    def _find_timing(self, stream: Stream) -> Timing:
        timing = Timing(self._stamps(stream), stream.rate)
        # At the stated rate, a stream that is slower would seem to lose samples all the time.
        if _USUAL_RATE_ERROR < abs(stream.rate / timing.true_rate - 1) < 0.5:
            return Timing(self._stamps(stream), timing.true_rate)
        return timing

    def _refuse_namesakes(self, overrides: Overrides) -> None:
        channel = self._used[0]
        streams = {s: s.name for c, (s, _) in self._places.items() if c.label == channel.label}
        if len(streams) > 1 and "#" not in (overrides.eeg or ""):
            raise SourceError(
                f"the streams {' and '.join(map(repr, streams.values()))} both have "
                f"{channel.label!r}, and may be two people's. Choose by number, as with "
                f"--eeg '#{channel.number}'"
            )

    def _rate_warning(self) -> Iterator[str]:
        stated, true = self._main.rate, self._clock.true_rate
        mismatch = f"the stream {self._main.name!r} states {stated:g} Hz, but has {true:.4g}"
        if (error := abs(stated / true - 1)) > _MAX_RATE_ERROR:
            raise SourceError(f"{mismatch}. Every frequency would be wrong")
        if error > _USUAL_RATE_ERROR:
            yield f"{mismatch}, or has lost samples. Times are off by {error:.1%}"

    def _gap_warnings(self) -> Iterator[str]:
        for name, signal in (("EEG", self.selection.eeg), ("ECG", self.selection.ecg)):
            streams = {self._places[channel][0] for channel in signal.channels} if signal else ()
            if (lost := max(map(self._missing_s, streams), default=0)) > _EDGE_SECONDS:
                yield f"the {name} has gaps, {round(lost, 2):.6g} s in all"

    def _missing_s(self, stream: Stream) -> float:
        timing = self._timing(stream)
        before, lost = np.array([(0, 0), *timing.losses, (timing.received, 0)], float).T
        runs = np.array([before[:-1], before[1:]]) + np.cumsum(lost)[:-1]
        begins, ends = self._clock.index_at(timing.time_of(runs)).clip(0, self._clock.size)
        return self.seconds - (ends - begins).sum() / self._main.rate

    def _delay(self) -> int:
        """The file's date is that of its earliest stream, and the EEG may have joined later."""
        begins = [offsets.first_measured for offsets in self._offsets.values()]
        for stream, offsets in self._offsets.items():
            for position, stamp, _ in islice(self._chunks.markers(stream), 1):
                begins.append(offsets.corrected(position, _finite([stamp]))[0])
        delays = self._clock.time_of(0.0) - np.array(begins)
        credible = delays[(delays > _USUAL_DELAY_SECONDS) & (delays < _MAX_DELAY_SECONDS)]
        return round(credible.max(initial=0))


class _Reader:
    """A stream's samples by their index, with NaN where there is none. It only goes forward."""

    def __init__(self, runs: Iterator[tuple[int, Samples]], rows: int) -> None:
        self._runs, self._rows = runs, rows
        self._held: list[tuple[int, Samples]] = []

    def at(self, indices: np.ndarray) -> Samples:
        out, held = np.full((self._rows, len(indices)), np.nan), []
        if not len(indices):
            return out
        while run := self._held.pop(0) if self._held else next(self._runs, None):
            first, values = run
            end = first + values.shape[1]
            a, b = np.searchsorted(indices, [first, end])
            out[:, a:b] = values[:, indices[a:b] - first]
            held += [run] * bool(end >= indices[-1])
            if end > indices[-1]:
                break
        self._held = held + self._held
        return out


def _places(streams: Sequence[Stream]) -> dict[Channel, tuple[Stream, int]]:
    """Each channel's stream and column. They are numbered on from one stream to the next."""
    places: dict[Channel, tuple[Stream, int]] = {}
    for stream in streams:
        if stream.format and 0 < stream.rate <= MAX_RATE:
            channels = stream.description.channels(first=len(places) + 1)
            places |= {channel: (stream, column) for column, channel in enumerate(channels)}
    if not places:
        raise SourceError("it has no stream with regular numeric samples")
    return places


def _finite(stamps: Sequence[float] | Samples) -> Samples:
    return np.nan_to_num(stamps).clip(-1e12, 1e12)


def _file_start(chunks: Chunks) -> datetime | None:
    """On the recording computer's clock, as EDF has it."""
    try:
        start = datetime.fromisoformat(chunks.header.text("datetime")).replace(tzinfo=None)
    except ValueError:
        return None
    return start if 1900 <= start.year <= 2500 else None
