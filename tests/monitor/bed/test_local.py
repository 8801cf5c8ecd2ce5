import asyncio
import json
from dataclasses import replace

from idos.hardware.core.source import Block
from idos.hardware.opening import open_source
from idos.monitor.bed import local as bed_module
from idos.monitor.bed.lifecycle import Admission, RecordingDefaults
from idos.monitor.bed.local import Bed
from idos.monitor.storage.archive import Archive
from tests.monitor.wards import ZONE
from tests.signals import simulate


class Hanging:
    """A source that gives two seconds and then nothing."""

    def __init__(self):
        self._source = open_source("sim:?speed=inf&duration=2")
        self.info = replace(self._source.info, speed=1)

    def blocks(self, stop, skip=0):
        yield from self._source.blocks(stop)
        stop.wait()


def test_a_source_that_hangs_raises_an_alarm_and_suspends_the_others(monkeypatch, tmp_path):
    monkeypatch.setattr(bed_module, "HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(bed_module, "STALLED_SECONDS", 0.05)

    async def once_stalled():
        source = Hanging()
        bed = Bed(source, Admission("1", source.info, Archive(tmp_path), RecordingDefaults(ZONE)))
        task = asyncio.create_task(bed.run())
        with bed.bus.subscribe(["heartbeat"]) as subscription:
            while True:
                beat, seen = json.loads((await subscription.next()).text), bed.describe()
                if (
                    (beat["status"], beat["seq"]) == ("stalled", 2)
                    and seen.suspended
                    and seen.alarms
                ):
                    break
        task.cancel()
        await asyncio.wait([task])
        return bed.describe()

    assert "no_data" in [alarm.code for alarm in asyncio.run(once_stalled()).alarms]


class Bursting:
    """A device that begins with five minutes at once."""

    def __init__(self):
        self.info = replace(open_source("sim:").info, device=True)

    def blocks(self, stop, skip=0):
        yield self.info
        yield Block(*simulate(300), 0, 0)
        stop.wait()


def test_a_devices_backlog_is_never_shown_as_the_present(tmp_path):
    async def statuses():
        source, seen = Bursting(), set()
        bed = Bed(source, Admission("1", source.info, Archive(tmp_path), RecordingDefaults(ZONE)))
        task = asyncio.create_task(bed.run())
        with bed.bus.subscribe(["reading"]) as subscription:
            while (await subscription.next()).seq < 300:
                seen.add(bed.status)
        task.cancel()
        await asyncio.wait([task])
        return seen

    assert asyncio.run(statuses()) in ({"catching_up"}, {"catching_up", "stalled"})
