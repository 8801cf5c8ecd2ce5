"""What a device makes of silence, on a clock that the test moves."""

from itertools import takewhile
from threading import Event

import numpy as np
import pytest

from idos.hardware.core import device
from idos.hardware.core.events import Chunk, Layout, joined
from idos.hardware.core.source import Absent, Block, Channel, SourceError, SourceInfo
from idos.hardware.core.spec import parse_spec

LAYOUT = Layout([Channel(1, "C3", "uV", 100), Channel(2, "C4", "uV", 100)])


def heard(monkeypatch, arrivals):
    """`arrivals` are (when, seconds of signal). Gives the seconds of each block, or "gap"."""

    def driver(_):
        yield LAYOUT
        for when, seconds in arrivals:
            monkeypatch.setattr(device, "monotonic", lambda when=when: when)
            yield Chunk(np.ones((2, round(100 * seconds))))
        raise SourceError("gone")

    items = []
    for item in device.Device("test", "", driver, parse_spec("test:")).blocks(Event()):
        if isinstance(item, Absent):
            break
        assert isinstance(item, Block | SourceInfo)
        items.append(item.eeg.shape[1] / 100 if isinstance(item, Block) else "gap")
    return items[1:]


@pytest.mark.parametrize(
    ("arrivals", "expected"),
    [
        ([(0, 1), (20, 1), (20.1, 9), (20.2, 10), (21, 1)], [1, 1, 9, 10, 1]),
        ([(0, 1), (20, 0.5), (20.5, 0.5), (21, 0.5), (22, 1)], [1, "gap", 0.5, 0.5, 0.5, 1]),
        ([(0, 1), *((10 + n / 2, 1) for n in range(20))], [1] * 21),
        ([(0, 1), (20, 0.5)], [1, "gap", 0.5]),
    ],
    ids=["a backlog follows", "the samples were lost", "a slow backlog", "the link ends"],
)
def test_a_stall_is_a_gap_unless_its_backlog_follows(monkeypatch, arrivals, expected):
    assert heard(monkeypatch, arrivals) == expected


@pytest.mark.parametrize(("lost_s", "backlogs", "missing_s"), [(360, [2], 360), (361, [2, 3], 0)])
def test_a_long_loss_is_a_new_connection_that_states_its_backlog(lost_s, backlogs, missing_s):
    def driver(_):
        yield from (LAYOUT, Chunk(np.ones((2, 200))), Chunk(np.ones((2, 300)), 100 * lost_s))
        raise SourceError("gone")

    source = device.Device("test", "", driver, parse_spec("test:"))
    items = list(takewhile(lambda item: not isinstance(item, Absent), source.blocks(Event())))
    assert [item.backlog for item in items if isinstance(item, SourceInfo)] == backlogs
    missing = sum(np.isnan(item.eeg[0]).sum() for item in items if isinstance(item, Block))
    assert missing == 100 * missing_s


def test_joining_keeps_every_sample_and_loss_also_before_an_error():
    def events():
        yield from (Chunk(np.full((1, 2), n), lost) for n, lost in enumerate([0, 0, 5, 0]))
        raise SourceError("damaged")

    got = []
    with pytest.raises(SourceError):
        got.extend((chunk.lost, *chunk.values[0]) for chunk in joined(events()))
    assert got == [(0, 0, 0, 1, 1), (5, 2, 2, 3, 3)]


def test_each_electrode_comes_from_its_row_in_microvolts():
    names = [("ECG", "mV"), ("Resp", "uV"), ("C4", "V"), ("C3", "uV")]

    def driver(_):
        yield Layout([Channel(n, *name, 100) for n, name in enumerate(names, 1)])
        yield Chunk(np.array([[1], [2], [3], [4]]))

    items = device.Device("test", "", driver, parse_spec("test:")).blocks(Event())
    block = next(item for item in items if isinstance(item, Block))
    assert (block.eeg.tolist(), block.ecg.tolist()) == ([[4], [3e6]], [1000])
