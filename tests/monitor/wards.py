"""A bed's core and its files, driven by hand with no event loop."""

from dataclasses import replace
from datetime import datetime
from queue import SimpleQueue
from threading import Event
from zoneinfo import ZoneInfo

from idos.dsp import Night
from idos.hardware.opening import open_source
from idos.monitor import clock
from idos.monitor.alarms.limits import Limits
from idos.monitor.bed import events
from idos.monitor.bed.acquisition import Acquisition
from idos.monitor.bed.core import BedCore
from idos.monitor.bed.store import BedStore, read_past
from idos.monitor.config import RecordingDefaults
from idos.monitor.storage.archive import Archive
from tests.serving import PATIENCE

ZONE = ZoneInfo("Europe/Amsterdam")
EVENING = datetime(2026, 1, 5, 23)


class DrivenBed:
    def __init__(self, folder, info, limits=None, **defaults):
        defaults = RecordingDefaults(
            ZONE, Night(zone=ZONE), Limits().changed(limits or {}), **defaults
        )
        self._archive, self._reports = Archive(folder), SimpleQueue()
        self._store = BedStore("1", self._archive, self._reports.put)
        self.core = BedCore("1", info, defaults)
        self.step(events.Opened(self._store.last))

    @property
    def recording(self):
        return self.core.recording

    def stored(self):
        return self._store.stored(self.recording)

    def step(self, event):
        """It returns once all is saved."""
        for output in self.core.step(event, clock.now()):
            if isinstance(output, events.Save | events.Close):
                self._store.carry_out(output)
        if self.core.disk_wait_s(clock.now()) is not None:
            self.step(self._reports.get(timeout=PATIENCE))

    def do(self, command, user="kim"):
        self.step(events.Requested(user, command))

    def feed(self, eeg, ecg):
        self.resume()
        self.step(events.SamplesArrived(eeg, ecg))

    def resume(self, at=None):
        recording = self.recording
        if self.core.needs_restoring:
            past = read_past(self.stored(), recording.t)
            restored = Acquisition(recording.metadata, recording.state, self.core.model, past)
            self.step(events.Restored(recording.id, restored))
        if at:
            self.step(events.Gap(recording.id, at))

    def close(self):
        """The stored recording, which can still be read."""
        self._store.close(PATIENCE)
        return self.recording and self._archive.find(self.recording.id)


def record(folder, text, limits=None, start=EVENING):
    """The source from beginning to end."""
    source = open_source(f"{text}&speed=inf")
    bed = DrivenBed(folder, replace(source.info, start=start), limits)
    bed.step(events.SourceStarted())
    for block in source.blocks(Event()):
        bed.feed(block.eeg, block.ecg)
    return bed.close()


def raised(stored):
    return [(entry.code, entry.t) for entry in stored.audit() if entry.action == "raised"]
