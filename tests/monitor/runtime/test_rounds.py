import asyncio

import pytest

from idos.monitor.runtime import rounds


def test_callers_wake_in_groups_and_each_once_a_period(monkeypatch):
    now, wakes = 1000.3, []

    async def sleep(seconds):
        wakes.append(round(now + seconds, 6))

    async def wake_twice():
        nonlocal now
        now, moments = 1000.3, rounds.every(7)
        await anext(moments)
        await anext(moments)
        now = wakes[-1] - 0.001  # timers fire a little early
        await anext(moments)

    for _ in range(32):
        with monkeypatch.context() as patch:
            patch.setattr(rounds.asyncio, "sleep", sleep)
            patch.setattr(rounds.time, "monotonic", lambda: now)
            asyncio.run(wake_twice())
    first, second = wakes[::2], wakes[1::2]
    assert sorted(map(first.count, set(first))) == [16, 16]
    assert second == pytest.approx([each + 7 for each in first], abs=1e-5)
