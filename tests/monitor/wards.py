"""A real bed and its files, given its source's items by hand."""

import asyncio
import math
from dataclasses import replace
from datetime import datetime
from threading import Event
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from idos.dsp import Night
from idos.hardware.core.source import Block
from idos.hardware.opening import open_source
from idos.monitor import clock
from idos.monitor.alarms.limits import Limits
from idos.monitor.bed import events
from idos.monitor.bed.commands import Answer
from idos.monitor.bed.local import LocalBed
from idos.monitor.config import RecordingDefaults
from idos.monitor.runtime.inbox import Arrived
from idos.monitor.storage.archive import Archive
from tests.serving import PATIENCE

ZONE = ZoneInfo("Europe/Amsterdam")
EVENING = datetime(2026, 1, 5, 23)


class StoppedClock:
    """Both of the monitor's clocks, which move only when the test adds to `time`."""

    def __init__(self, monkeypatch, time=1.8e9):
        self.time = time
        monkeypatch.setattr(clock, "_ORIGIN", 0)
        monkeypatch.setattr(clock, "uptime", lambda: self.time)
        monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: self.time))


class DrivenBed:
    """Each method returns once all is saved, unless `patience_s` is lowered."""

    def __init__(self, folder, info, limits=None, night=None, **defaults):
        defaults = RecordingDefaults(
            ZONE, night or Night(zone=ZONE), Limits().changed(limits or {}), **defaults
        )
        self.patience_s, self._loop = math.inf, asyncio.new_event_loop()
        self.bed = LocalBed("1", SimpleNamespace(info=info), Archive(folder), defaults)
        self.core = self.bed.core
        self.run(self.bed.open)

    @property
    def recording(self):
        return self.core.recording

    def stored(self):
        return self.bed.stored

    def run(self, call, *arguments):
        async def until_saved():
            if asyncio.iscoroutine(result := call(*arguments)):
                result = await result
            await self.bed.until_saved(self.patience_s)
            return result

        return self._loop.run_until_complete(until_saved())

    def start(self):
        self.run(self.bed.take, events.SourceStarted())

    def send(self, item, seconds=0, age_s=0):
        self.run(self.bed.take, Arrived(item, clock.steady() - age_s, seconds))

    def feed(self, eeg, ecg, age_s=0, kept=()):
        self.send(Block(eeg, ecg, 0, 0, kept), self.core.info.seconds(eeg, ecg), age_s)

    def do(self, command, user="kim"):
        outputs = self.run(self.bed.step, events.Requested(user, command))
        return next((each for each in outputs if isinstance(each, Answer)), None)

    def close(self):
        """The stored recording, which can still be read."""
        self.run(self.bed.close, PATIENCE)
        self._loop.close()
        return self.recording and self.bed.archive.find(self.recording.id)


def record(folder, text, limits=None, start=EVENING):
    """The source from beginning to end."""
    source = open_source(f"{text}&speed=inf")
    bed = DrivenBed(folder, replace(source.info, start=start), limits)
    bed.start()
    for block in source.blocks(Event()):
        bed.feed(block.eeg, block.ecg, kept=block.kept)
    return bed.close()


def raised(stored):
    return [(entry.code, entry.t) for entry in stored.audit() if entry.action == "raised"]
