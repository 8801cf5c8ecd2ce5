"""The night report of a stored recording."""

from ...monitor.messages import EPOCH
from ...monitor.storage.recording_file import StoredRecording

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


def report_of(recording: StoredRecording) -> str:
    """Made from the stored epochs: no signal is processed again, and no note is shown."""
    # Imported here, as scipy's part in them would double the server's start-up.
    from ...analysis.epoch_series import Course
    from ...analysis.measures.undefined import settled
    from ...analysis.measures.whole_night import night_measures
    from ...analysis.report.page import render

    about = recording.about
    course = Course(about.start, about.night, events=[(e.t, e.kind) for e in recording.events()])
    for page in recording.pages(["epoch"], 0, recording.seconds()):
        course.add([EPOCH.validate_json(message.text) for message in page])
    eeg, ecg = (signal.derivation if signal else "none" for signal in (about.eeg, about.ecg))
    notes = [f"EEG: {eeg}. ECG: {ecg}. Times are in {about.time_zone}."]
    if recording.chart.model:
        notes[0] += f" Model: {recording.chart.model}."
    title = f"{recording.chart.pseudonym}, bed {about.bed}" + " (SIMULATED)" * about.simulated
    live = course.live()
    return render(title, notes, course, live, 0, settled(night_measures(course, live, 0, None)))
