import asyncio

import pytest

from idos.monitor.messages import Message
from idos.monitor.runtime.bus import QUEUE_CHARACTERS, Bus


def test_a_full_queue_drops_its_subscriber_alone():
    async def scenario():
        bus = Bus(describe=None)
        with bus.subscribe(["reading"]) as stuck, bus.subscribe(["reading"]) as reader:
            for seq in range(12):
                bus.publish([Message("reading", seq, "x" * (QUEUE_CHARACTERS // 10))])
                assert (await reader.next()).seq == seq
            with pytest.raises(OverflowError):
                await stuck.next()

    asyncio.run(scenario())
