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


def test_messages_are_handed_over_only_while_none_waits():
    async def scenario():
        bus, taken, willing = Bus(describe=None), [], True
        with bus.subscribe(["reading"]) as subscription:
            subscription.hand_over = lambda some: willing and not taken.extend(some)
            waiting = asyncio.create_task(subscription.next())
            await asyncio.sleep(0)
            for seq in range(4):
                willing = seq != 2
                bus.publish([Message("reading", seq, "x"), Message("beats", 0, "x")])
            taken += [await waiting, await subscription.next()]
        assert [message.seq for message in taken] == [0, 1, 2, 3]

    asyncio.run(scenario())
