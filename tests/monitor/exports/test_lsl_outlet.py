import asyncio
import json
import secrets
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pylsl
import pytest

from idos.monitor.exports.lsl_outlet import NUMBERS, publish_lsl
from idos.monitor.messages import Message
from idos.monitor.runtime.bus import Bus
from tests.serving import PATIENCE


async def stamps_of(ages):
    """How old a reader finds the stamps of readings that are sent together, with these ages."""
    bed = SimpleNamespace(name=secrets.token_hex(4), bus=Bus(lambda: None))

    def send(topic, **content):
        content |= {"type": topic, "recording": "a", "simulated": True}
        bed.bus.publish([Message(topic, 0, json.dumps(content))])

    def connected():
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"IDOS {bed.name}", 1, PATIENCE)[0])
        inlet.open_stream(PATIENCE)
        return inlet

    publishing = asyncio.create_task(publish_lsl(bed))
    await asyncio.sleep(0)
    send("heartbeat", status="running")
    inlet = await asyncio.to_thread(connected)
    now, clock = datetime.now(UTC), pylsl.local_clock()
    for age in ages:
        time = (now - timedelta(seconds=age)).isoformat()
        send("reading", **dict.fromkeys(NUMBERS), state="deep", time=time)
    stamps = [(await asyncio.to_thread(inlet.pull_sample, PATIENCE))[1] for _ in ages]
    publishing.cancel()
    return [clock - stamp for stamp in stamps]


def test_a_reading_has_its_samples_time_and_a_replays_the_present():
    first, second, replayed = asyncio.run(stamps_of([4, 3, 1e8]))
    assert (first, first - second) == (pytest.approx(4, abs=0.9), pytest.approx(1))
    assert -PATIENCE < replayed <= 0
