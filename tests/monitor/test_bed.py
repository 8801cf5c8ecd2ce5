import asyncio
import json
from dataclasses import replace

import pytest

from idos.hardware.opening import open_source
from idos.monitor import bed as bed_module
from idos.monitor import store
from idos.monitor.bed import Bed
from idos.monitor.bus import QUEUE_CHARACTERS, Bus
from idos.monitor.messages import Message


class Hanging:
    """A source that gives two seconds and then nothing."""

    def __init__(self):
        self._source = open_source("sim:?speed=inf&duration=2")
        self.info = replace(self._source.info, speed=1)

    def blocks(self, stop):
        yield from self._source.blocks(stop)
        stop.wait()


def test_heartbeats_tell_of_a_source_that_hangs(monkeypatch):
    monkeypatch.setattr(bed_module, "HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(bed_module, "STALLED_SECONDS", 0.05)

    async def first_stalled():
        bed = Bed("1", Hanging())
        task = asyncio.create_task(bed.run())
        with bed.bus.subscribe(["heartbeat"]) as subscription:
            while (beat := json.loads((await subscription.next()).text))["status"] != "stalled":
                pass
        task.cancel()
        await asyncio.wait([task])
        return beat

    assert asyncio.run(first_stalled())["seq"] == 2


def test_a_full_queue_drops_its_subscriber_alone():
    async def scenario():
        bus = Bus()
        with bus.subscribe(["reading"]) as stuck, bus.subscribe(["reading"]) as reader:
            for seq in range(12):
                bus.publish([Message("reading", seq, "x" * (QUEUE_CHARACTERS // 10))])
                assert (await reader.next()).seq == seq
            with pytest.raises(OverflowError):
                await stuck.next()

    asyncio.run(scenario())


def test_history_is_bounded(monkeypatch):
    monkeypatch.setattr(store, "KEPT_SECONDS", 700)
    history = store.Store()
    history.add([Message("reading", seq, "{}") for seq in range(1, 2001)])
    kept = [m.seq for page in history.pages(["reading"], 0, 2000) for m in page]
    history.close()
    assert kept == list(range(1301, 2001))
