"""A recording as a BIDS EEG data set."""

import csv
import json
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path

from ...hardware.channels.portable import portable_labels
from ..storage.recording_file import StoredRecording
from .edf import ANNOTATED_ACTIONS, annotations, edf_bytes

_BIDS_VERSION = "1.10.0"
_WITHHELD = date(1985, 1, 1)
"""EDF's date for a recording whose own is withheld."""
_README = """\
EEG and ECG from idos-monitor, which is research software and not a certified medical device.

The events hold the monitor's states, the care events that staff marked, and their observations of
wake and sleep. The states come from an algorithm, not from a person's scoring. Samples under the
events BAD_gap (of an EEG electrode) and ECG gap were not recorded, and hold the digital minimum.
"""


def write_bids(
    recording: StoredRecording,
    root: Path,
    subject: str | None,
    *,
    keep_date: bool,
    progress: Callable[[float], None],
) -> Path:
    """Add it to the data set in `root`, or start one. It holds no pseudonym and no free text."""
    about, recording = recording.metadata, recording.until_last_entry(*ANNOTATED_ACTIONS)
    # A recording's id begins with its date.
    subject = (subject or about.id.rpartition("-")[2]).removeprefix("sub-")
    if not re.fullmatch(r"[A-Za-z0-9]{1,64}", subject):
        raise ValueError(f"a BIDS subject has only letters and digits, unlike {subject!r}")
    if not (about.eeg and recording.seconds()):
        raise ValueError("this recording has no EEG")
    described = root / "dataset_description.json"
    if root.is_dir() and any(root.iterdir()) and not described.exists():
        raise ValueError(f"{root} holds other files, and is no BIDS data set. Choose a new folder")
    if (folder := root / f"sub-{subject}").exists():
        raise ValueError(f"{root} has the subject {subject} already. Give another --subject")

    start = about.start.astimezone(about.night.zone).replace(tzinfo=None)
    start = start if keep_date else datetime.combine(_WITHHELD, start.time())
    events = [event.without_free_text() for event in recording.events()]
    notes = annotations(recording, events)
    # Written under another name, so that a failure leaves no half subject.
    partial = root / f".{folder.name}.partial"
    stem = partial / "eeg" / f"{folder.name}_task-sleep"
    stem.parent.mkdir(parents=True, exist_ok=True)
    try:
        rates = about.eeg.rate * about.eeg.leads + (about.ecg.rate if about.ecg else 0)
        size = 3 * rates * recording.seconds()
        with Path(f"{stem}_eeg.bdf").open("wb") as file:
            for part in edf_bytes(
                recording, events, bdf=True, patient="X", start=start, on_gaps=notes.extend
            ):
                file.write(part)
                progress(min(1, file.tell() / size))
        _describe(recording, stem)
        rows = [(round(n.onset, 4), round(n.duration, 4), n.text) for n in sorted(notes)]
        _tsv(Path(f"{stem}_events.tsv"), ("onset", "duration", "trial_type"), rows)
        if keep_date:
            scan = f"eeg/{stem.name}_eeg.bdf", start.isoformat(timespec="seconds")
            _tsv(partial / f"{folder.name}_scans.tsv", ("filename", "acq_time"), [scan])
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)

    if not described.exists():
        made_by = [{"Name": "idos-monitor", "Version": version("idos-monitor")}]
        _json(
            described,
            Name="ICU sleep",
            BIDSVersion=_BIDS_VERSION,
            DatasetType="raw",
            GeneratedBy=made_by,
        )
        (root / "README").write_text(_README, "utf-8")
    listed = root / "participants.tsv"
    lines = listed.read_text("utf-8").splitlines() if listed.exists() else ["participant_id"]
    lines.append(folder.name + "\tn/a" * lines[0].count("\t"))
    listed.write_text("\n".join(lines) + "\n", "utf-8")
    return folder


def _describe(recording: StoredRecording, stem: Path) -> None:
    eeg, ecg = recording.metadata.eeg, recording.metadata.ecg
    assert eeg
    channels = [(label, "EEG", "uV", eeg.rate) for label in portable_labels(eeg)]
    count = len(channels)
    channels += [("ECG", "ECG", "uV" if ecg.calibrated else "n/a", ecg.rate)] if ecg else []
    _tsv(Path(f"{stem}_channels.tsv"), ("name", "type", "units", "sampling_frequency"), channels)
    _json(
        Path(f"{stem}_eeg.json"),
        TaskName="sleep",
        TaskDescription="A simulated patient" if recording.metadata.simulated else "Monitoring",
        SamplingFrequency=eeg.rate,
        EEGReference=f"The amplifier's own. The monitor used {eeg.derivation}",
        PowerLineFrequency="n/a",
        SoftwareFilters="n/a",
        EEGChannelCount=count,
        ECGChannelCount=int(bool(ecg)),
        RecordingDuration=recording.seconds(),
        RecordingType="continuous",
    )
    kinds = "State: the monitor's. Event: care. Observed: what staff saw. BAD_gap: no signal"
    _json(Path(f"{stem}_events.json"), trial_type={"Description": kinds})


def _tsv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows([columns, *rows])


def _json(path: Path, **content: object) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
