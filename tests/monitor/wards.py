"""Recordings driven without a server."""

from dataclasses import replace
from datetime import datetime
from threading import Event
from zoneinfo import ZoneInfo

from idos.dsp import Night
from idos.hardware.opening import open_source
from idos.monitor.alarms.limits import Limits
from idos.monitor.bed.acquisition import Acquisition
from idos.monitor.bed.lifecycle import Admission, RecordingDefaults
from idos.monitor.storage.archive import Archive

ZONE = ZoneInfo("Europe/Amsterdam")
EVENING = datetime(2026, 1, 5, 23)


def admit(folder, info, limits=None):
    defaults = RecordingDefaults(ZONE, Night(zone=ZONE), Limits().changed(limits or {}))
    admission = Admission("1", info, Archive(folder), defaults)
    recording = admission.at_start()
    admission.release()
    return recording


def record(folder, text, limits=None, start=EVENING):
    """The source from beginning to end. The file is closed, and can still be read."""
    source = open_source(f"{text}&speed=inf")
    recording = admit(folder, replace(source.info, start=start), limits)
    acquisition = Acquisition(recording)
    for block in source.blocks(Event()):
        acquisition.feed(block.eeg, block.ecg)
    recording.close()
    return recording.stored


def raised(stored):
    return [(entry.code, entry.t) for entry in stored.audit() if entry.action == "raised"]
