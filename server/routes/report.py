"""The night report of a stored recording."""

from ...monitor.messages import EPOCH
from ...monitor.storage.recording_file import StoredRecording

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


def report_of(recording: StoredRecording) -> str:
    """Made from the stored epochs: no signal is processed again, and no note is shown."""
    # Imported here, as scipy's part in them would double the server's start-up.
    from ...analysis.epoch_series import EpochSeries
    from ...analysis.measures.undefined import settled
    from ...analysis.measures.whole_night import night_measures
    from ...analysis.report.page import render

    about = recording.metadata
    series = EpochSeries(
        about.start, about.night, events=[(e.t, e.kind) for e in recording.events()]
    )
    for page in recording.pages(["epoch"], 0, recording.seconds()):
        series.add([EPOCH.validate_json(message.text) for message in page])
    eeg, ecg = (signal.derivation if signal else "none" for signal in (about.eeg, about.ecg))
    notes = [f"EEG: {eeg}. ECG: {ecg}. Times are in {about.time_zone}."]
    if recording.state.model:
        notes[0] += f" Model: {recording.state.model}."
    title = f"{recording.state.pseudonym}, bed {about.bed}" + " (SIMULATED)" * about.simulated
    live = series.live()
    return render(title, notes, series, live, 0, settled(night_measures(series, live, 0, None)))
