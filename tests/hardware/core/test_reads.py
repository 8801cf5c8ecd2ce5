import math
from threading import Event

import pytest

from idos.hardware.core import reads


@pytest.mark.parametrize(
    ("packets_a_second", "backlog", "reads_a_second", "most_delay"),
    [(8, False, 8, 0), (64, False, 25, 0.04), (1024, False, 25, 0.04), (1024, True, 1024, 0)],
)
def test_only_short_packets_wait(
    monkeypatch, packets_a_second, backlog, reads_a_second, most_delay
):
    clock = [1.0]
    monkeypatch.setattr(reads, "monotonic", lambda: clock[-1])
    monkeypatch.setattr(reads, "sleep", lambda seconds: clock.append(clock[-1] + seconds))
    timer, unread, delays = reads.ReadTimer(Event()), packets_a_second + 1, []
    while timer.wait() and clock[-1] < 11:
        clock.append(max(clock[-1], unread / packets_a_second))
        delays.append(clock[-1] - unread / packets_a_second)
        unread = math.floor(clock[-1] * packets_a_second) + 1
        if backlog:
            timer.hurry()
    assert len(delays) / 10 == pytest.approx(reads_a_second, rel=0.01)
    assert max(delays) <= most_delay
