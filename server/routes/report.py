"""The night report of a stored recording."""

from datetime import date
from typing import Literal

from ...dsp.eeg.quality import USABLE
from ...hardware.channels.derivation import has_both_sides
from ...hardware.channels.labels import signals_in_words
from ...monitor.storage.recording_file import SampleReader, StoredRecording

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
_STEP_SECONDS = 600

ReportPeriod = Literal["stay", "last", "night", "day"]


class NoSuchPeriodError(LookupError):
    """The stay has no such night or day. The message says which it has."""


def report_of(
    recording: StoredRecording, period: ReportPeriod = "last", day: date | None = None
) -> str:
    """As `idos analyze` makes it, but with the states as they were given. No note is shown."""
    # Imported here, so that the server starts sooner.
    from ...analysis.measures.hemispheres import Hemispheres
    from ...analysis.measures.microstructure import Microstructure
    from ...analysis.measures.undefined import settled
    from ...analysis.measures.whole_night import whole_night
    from ...analysis.report.page import render
    from ..stored_stay import read_stay

    about, seconds, series = recording.metadata, recording.seconds(), read_stay(recording)
    details = Microstructure(about.eeg.rate) if about.eeg else None
    sides = Hemispheres(about.eeg.rate) if about.eeg and has_both_sides(about.eeg) else None
    if details:
        samples = SampleReader(recording, "eeg")
        for t in range(0, seconds, _STEP_SECONDS):
            until = min(seconds, t + _STEP_SECONDS)
            details.add(leads := samples.until(until))
            details.add_readings(quality >= USABLE for quality in recording.qualities(t, until))
            if sides:
                sides.add(leads)
    eeg, ecg = (signal.derivation if signal else None for signal in (about.eeg, about.ecg))
    notes = [f"{signals_in_words(eeg, ecg)}. Times are in {about.time_zone}."]
    if recording.state.model:
        notes[0] += f" Model: {recording.state.model}."
    title = f"{recording.state.pseudonym}, bed {about.bed}"
    if about.simulated:
        title += " (SIMULATED)"
    live = series.live()
    measures = whole_night(series, live, 0, None, details, sides)
    return render(title, notes, series, live, 0, settled(measures))
