"""A recording as a BIDS EEG data set."""

import csv
import json
import math
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path

from ...hardware.channels.labels import parse_label
from ...hardware.channels.passband import parse_passband
from ...hardware.text import as_text
from ..storage.recording_file import StoredRecording
from .annotations import ANNOTATED_ACTIONS, annotations, dating_notes
from .edf import edf_bytes
from .signals import Exported, signals_of

_BIDS_VERSION = "1.10.0"
_WITHHELD = date(1985, 1, 1)
"""EDF's date for a recording whose own is withheld."""
_COUNTED_TYPES = ("EEG", "ECG", "EOG", "EMG", "Misc")
_README = """\
EEG and ECG from idos-monitor, which is research software and not a certified medical device.

The events hold the monitor's states and alarms, the care events that staff marked, their scores and
doses, and their observations of wake and sleep. The states come from an algorithm, not from a
person's scoring. A sample that was not recorded holds the digital minimum: see the events BAD_gap
(of an EEG electrode) and ECG gap. The channels noise_db and light_lux, if present, are the room's.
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
    notes = annotations(recording, events, alarm_texts=False)
    notes += dating_notes(recording) if keep_date else []
    signals = signals_of(recording)
    # Written under another name, so that a failure leaves no half subject.
    partial = root / f".{folder.name}.partial"
    stem = partial / "eeg" / f"{folder.name}_task-sleep"
    stem.parent.mkdir(parents=True, exist_ok=True)
    try:
        size = 3 * recording.seconds() * sum(t.rate for signal in signals for t in signal.tracks)
        with Path(f"{stem}_eeg.bdf").open("wb") as file:
            for part in edf_bytes(recording, notes[:], "X", start, bdf=True, on_gap=notes.append):
                file.write(part)
                progress(min(1, file.tell() / size))
        _describe(recording, signals, stem)
        rows = [(round(n.onset, 4), round(n.duration, 4), as_text(n.text)) for n in sorted(notes)]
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


def _describe(recording: StoredRecording, signals: list[Exported], stem: Path) -> None:
    eeg = recording.metadata.eeg
    assert eeg
    channels = [
        (t.label, _channel_type(signal), as_text(t.unit or "n/a"), t.rate, *_cutoffs(t.filters))
        for signal in signals
        for t in signal.tracks
    ]
    columns = "name", "type", "units", "sampling_frequency", "low_cutoff", "high_cutoff"
    _tsv(Path(f"{stem}_channels.tsv"), columns, channels)
    types = [channel[1] for channel in channels]
    _json(
        Path(f"{stem}_eeg.json"),
        TaskName="sleep",
        TaskDescription="A simulated patient" if recording.metadata.simulated else "Monitoring",
        SamplingFrequency=eeg.rate,
        EEGReference=f"The amplifier's own. The monitor used {eeg.derivation}",
        PowerLineFrequency="n/a",
        SoftwareFilters="n/a",
        **{f"{name}ChannelCount": types.count(name.upper()) for name in _COUNTED_TYPES},
        RecordingDuration=recording.seconds(),
        RecordingType="continuous",
    )
    kinds = (
        "State, Alarm: the monitor's. Event: care, or a program's marker. Value: a score or a "
        "dose. Observed: what staff saw. Night: the hours that count as night. BAD_gap: no signal"
    )
    _json(Path(f"{stem}_events.json"), trial_type={"Description": kinds})


def _channel_type(signal: Exported) -> str:
    if signal.kind != "kept":
        return signal.kind
    label, unit = signal.tracks[0].label.upper(), signal.tracks[0].unit
    patterns = {"EOG": r"EOG|\b(LOC|ROC|E[12])\b", "EMG": "EMG|CHIN"}
    named = (name for name, pattern in patterns.items() if re.search(pattern, label))
    kind = next(named, parse_label(label).kind.upper())
    return kind if unit == "uV" and kind != "OTHER" else "MISC"


def _cutoffs(filters: str | None) -> list[float | str]:
    return [hz if 0 < hz < math.inf else "n/a" for hz in parse_passband(filters or "")]


def _tsv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows([columns, *rows])


def _json(path: Path, **content: object) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
