"""One page of a stored stay's report. It reads no more of the stay than that page shows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..analysis.measures.hemispheres import Hemispheres
from ..analysis.measures.microstructure import Microstructure
from ..analysis.measures.rass import FROM_MINUTES
from ..analysis.measures.transients import BLOCK_SECONDS, MARGIN_SECONDS, regular_rate
from ..analysis.measures.undefined import Settled, Undefined
from ..analysis.report.page import render
from ..analysis.report.span import Span
from ..analysis.stay import nearest_epoch
from ..dsp.core.arrays import Floats
from ..dsp.eeg.quality import USABLE
from ..dsp.night import Period
from ..dsp.readings import EPOCH_SECONDS
from ..dsp.timeline import runs_of
from ..hardware.channels.derivation import has_both_sides
from ..hardware.channels.labels import signals_in_words
from ..monitor.storage.recording_file import SampleReader, StoredRecording
from ..monitor.storage.rows.database import StoreError
from ..monitor.storage.stay_timeline import Part, parts_of
from .stored_stay import read_stay

_STEP_SECONDS = 600
_MIXED = Undefined("the EEG was not recorded in the same way throughout")


def stored_report(recording: StoredRecording, outline: Span) -> str:
    """`outline` needs to know no more than when the stay and its period begin and end."""
    first, last = max(0, outline.first - 60 * FROM_MINUTES), outline.window[1]
    stay = read_stay(recording, first, last) if outline.period else read_stay(recording)
    span = replace(outline, stay=stay)
    every = parts_of(recording)
    parts = [part for part in every if part.begin < span.last and part.end > span.first] or every
    title = f"{stay.pseudonym}, bed {recording.metadata.bed}{' (SIMULATED)' * stay.simulated}"
    measures = None if span.is_stay else _night_measures(span, parts)
    return render(span, title, [_sources(recording, parts)], measures, _address)


def _address(period: Period | None) -> str:
    return f"?period={period.kind}&date={period.date}" if period else "?period=stay"


def _sources(recording: StoredRecording, parts: list[Part]) -> str:
    signals = dict.fromkeys(
        signals_in_words(*(signal and signal.derivation for signal in (about.eeg, about.ecg)))
        for about in (part.recording.metadata for part in parts)
    )
    models = dict.fromkeys(filter(None, (part.recording.state.model for part in parts)))
    told = f"{'. Then '.join(signals)}. Times are in {recording.metadata.time_zone}."
    return told + (f" Model: {', then '.join(models)}." if models else "")


def _night_measures(span: Span, parts: list[Part]) -> Settled:
    signals = [eeg for part in parts if (eeg := part.recording.metadata.eeg)]
    if len({(eeg.rate, eeg.leads) for eeg in signals}) != 1:
        return span.night_measures(_MIXED if signals else None, None)
    rate, leads = signals[0].rate, signals[0].leads
    details = Microstructure(rate)
    sides = Hemispheres(rate) if all(map(has_both_sides, signals)) else None
    # Spindles are sought in blocks, which must be the same as for the whole recording.
    first, last = span.epoch_seconds
    first = max(0, first - MARGIN_SECONDS) // BLOCK_SECONDS * BLOCK_SECONDS
    last = min(len(span.stay.codes), -(-last // BLOCK_SECONDS) * BLOCK_SECONDS + MARGIN_SECONDS)
    usable_s = span.stay.values("usable_s")
    for part, after, until in _steps(parts, first, last):
        samples = np.full((leads, round(until * rate) - round(after * rate)), np.nan)
        usable, pulse = np.zeros(until - after, bool), [np.nan] * (until - after)
        with suppress(StoreError):  # its time is unknown in the timeline too
            if part.recording.metadata.eeg:
                samples = SampleReader(part.recording, "eeg", after).until(until)
                usable = _usable(part, usable_s, after, until)
                pulse = [regular_rate(*each) for each in part.recording.heart_rates(after, until)]
        details.add(samples)
        details.add_readings(usable.tolist(), pulse)
        if sides:
            sides.add(samples)
    return span.night_measures(details, sides, first)


def _steps(parts: list[Part], first: int, last: int) -> Iterator[tuple[Part, int, int]]:
    """These seconds of the stay, as short stretches of each recording's own seconds."""
    for part, end in zip(parts, [*(part.begin for part in parts[1:]), last], strict=True):
        for t in range(first, min(end, last), _STEP_SECONDS):
            yield part, t - part.begin, min(end, last, t + _STEP_SECONDS) - part.begin
        first = max(first, end)


def _usable(part: Part, usable_s: Floats, after: int, until: int) -> NDArray[np.bool_]:
    """For each second. The readings are slow to read, and most epochs are usable throughout."""
    epochs = np.arange(after, until) // EPOCH_SECONDS + nearest_epoch(part.begin)
    usable = np.append(usable_s, 0)[epochs.clip(-1, len(usable_s))] == EPOCH_SECONDS
    for first, last in runs_of(usable):
        if not usable[first]:
            qualities = part.recording.qualities(after + first, after + last)
            usable[first:last] = np.array(qualities) >= USABLE
    return usable
