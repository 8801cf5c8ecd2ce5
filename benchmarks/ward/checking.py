"""Comparing what was sent and shown with what was stored."""

from pathlib import Path

import numpy as np

from benchmarks.ward.amplifiers import BLOCK, signal
from benchmarks.ward.rig import Rig
from idos.hardware.simulator.patient import RATE
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader, StoredRecording
from idos.monitor.storage.upkeep.checking import examine


def losses(rig: Rig, data: Path, *, unbroken: bool) -> list[str]:
    """`unbroken` says that no amplifier lost its link, so every sample must be there."""
    stored = Archive(data).all()
    found = {recording.metadata.bed: recording for recording in stored}
    if not len(stored) == len(found) == len(rig.amplifiers):
        return [f"{len(stored)} recordings for {len(rig.amplifiers)} beds"]
    problems = []
    for amplifier in rig.amplifiers:
        recording = found[amplifier.name]
        seconds = recording.seconds()
        texts = {m.seq: m.text for page in recording.pages(["reading"], 0, seconds) for m in page}
        seen = [v.readings for v in rig.viewers if v.amplifier is amplifier]
        checks = {
            "the file is damaged": not examine(recording.db.path).problems,
            "a reading that was shown is not stored": all(
                each and each.items() <= texts.items() for each in seen
            ),
            "a reading lacks its samples": _has_its_samples(recording, texts),
        }
        if unbroken:
            checks["a reading is absent"] = len(recording.db.rows("reading", heads=True)) == seconds
            kept = SampleReader(recording, "eeg").until(seconds)
            sent = signal(amplifier.stage)[:2].take(range(seconds * RATE), axis=1, mode="wrap")
            checks["the samples are not those sent"] = np.allclose(kept, sent, atol=0.001)
            checks["it ends early"] = seconds > len(amplifier.sent) * BLOCK / RATE - 3
        problems += [f"bed {amplifier.name}: {what}" for what, fine in checks.items() if not fine]
    return problems


def _has_its_samples(recording: StoredRecording, texts: dict[int, str]) -> bool:
    eeg = SampleReader(recording, "eeg").until(max(texts, default=0))
    whole = np.isfinite(eeg[0].reshape(-1, RATE)).all(axis=1)
    return all(whole[seq - 1] or '"quality_code":"missing"' in text for seq, text in texts.items())
