"""A stretch of every stored signal, filtered for a person to read."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic import BaseModel

from ..analysis.display_filters import USUAL_BANDS, Band, TraceKind, filtered
from ..dsp.core.inlet import derivation
from ..hardware.channels.labels import parse_label, words
from ..hardware.core.source import KeptChannel, Samples, Signal
from ..monitor.storage.recording_file import SampleReader, StoredRecording
from ..monitor.storage.rows.row_format import kept_table

_EOG = re.compile(r"[HVLR]?EOG\w*|[LR]OC|E[12]")
_EMG = re.compile(r"\w?EMG\w*|CHIN\w*|(SUB)?MENT\w*")
_ORDER: tuple[TraceKind, ...] = ("eeg", "eog", "emg", "ecg", "other")
_LEAST_RATE, _SAMPLES_IN_A_CYCLE = 256, 4


class PageTrace(BaseModel):
    label: str
    kind: TraceKind
    unit: str
    """`uV` for a voltage, and empty if it is not known."""
    rate: float
    t: float
    """Of the first sample."""
    high_pass_hz: float
    """The filters that were applied. Zero is off."""
    low_pass_hz: float
    notch_hz: float
    samples: list[float | None]
    """Null is a missing sample."""


class _Stored(NamedTuple):
    table: str
    label: str
    kind: TraceKind
    unit: str
    rate: float


def kind_of(channel: KeptChannel) -> TraceKind:
    if channel.unit != "uV":
        return "other"
    parts = words(channel.label)
    if any(map(_EOG.fullmatch, parts)):
        return "eog"
    return "emg" if any(map(_EMG.fullmatch, parts)) else parse_label(channel.label).kind


def traces_between(
    recording: StoredRecording,
    first: float,
    last: float,
    bands: Mapping[TraceKind, Band],
    notch_hz: float,
    *,
    leads: bool,
) -> Iterator[PageTrace]:
    """A kind that is not in `bands` gets its usual filters."""
    for table, label, kind, unit, rate in sorted(_stored(recording), key=_place):
        band = bands.get(kind, USUAL_BANDS[kind])
        band = Band(*(hz if hz < rate / 2 else 0 for hz in band))
        notch = notch_hz if kind != "other" and notch_hz < rate / 2 else 0
        reader = SampleReader(recording, table, first - band.margin_s)
        begin, end = (math.ceil(round(t * rate, 6)) for t in (first, last))
        # Samples that are far closer than the low-pass filter needs would only slow the drawing.
        enough = max(_LEAST_RATE, _SAMPLES_IN_A_CYCLE * (band.low_pass or rate))
        step = max(1, int(rate // enough))
        page = slice(begin - reader.position, end - reader.position, step)
        for name, samples in _rows(label, reader.until(last + band.margin_s), leads=leads):
            shown = filtered(samples, rate, band, notch)[page]
            yield PageTrace.model_construct(
                label=name,
                kind=kind,
                unit=unit,
                rate=rate / step,
                t=begin / rate,
                high_pass_hz=band.high_pass,
                low_pass_hz=band.low_pass,
                notch_hz=notch,
                samples=(shown.round(2) if unit == "uV" else shown).tolist(),
            )


def _place(channel: _Stored) -> int:
    return _ORDER.index(channel.kind)


def _stored(recording: StoredRecording) -> Iterator[_Stored]:
    about = recording.metadata
    signals: dict[TraceKind, Signal | None] = {"eeg": about.eeg, "ecg": about.ecg}
    for kind, signal in signals.items():
        if signal:
            unit = "uV" if signal.calibrated else ""
            yield _Stored(kind, signal.derivation, kind, unit, signal.rate)
    for number, each in enumerate(about.kept):
        yield _Stored(kept_table(number), each.label, kind_of(each), each.unit, each.rate)


def _rows(label: str, samples: Samples, *, leads: bool) -> Iterator[tuple[str, Samples]]:
    yield label, derivation(samples)
    names = label.split(" minus ")
    if leads and len(samples) == len(names) == 2:
        yield from zip(names, samples, strict=True)
