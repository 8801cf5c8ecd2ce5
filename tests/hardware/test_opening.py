from itertools import islice
from threading import Event
from urllib.parse import quote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.hardware.core import replay
from idos.hardware.core.source import SourceError
from idos.hardware.core.spec import parse_spec
from idos.hardware.opening import open_source
from tests.signals import noise, read, write_edf


class LateClock:
    """Stands for both time and the stop event. Every wait overshoots, as on a busy machine."""

    now = 0.0

    def monotonic(self):
        return self.now

    def wait(self, seconds):
        self.now += seconds + 0.03
        return False


@pytest.mark.parametrize("speed", [0.5, 1, 60])
def test_blocks_are_never_early_and_lateness_does_not_add_up(monkeypatch, speed):
    clock = LateClock()
    monkeypatch.setattr(replay, "time", clock)
    end = 0
    for block in open_source(f"sim:?speed={speed}&duration=300").blocks(clock):
        assert block.eeg_index == block.ecg_index == end
        end += block.eeg.shape[1]
        assert 0 <= clock.now - end / 256 / speed < 0.031
    assert end == 300 * 256


def test_history_comes_at_once_and_stop_interrupts_a_wait():
    stop = Event()
    blocks = open_source("sim:?history=60&speed=0.001").blocks(stop)
    assert sum(block.eeg.shape[1] for block in islice(blocks, 2)) == 60 * 256
    stop.set()
    assert list(blocks) == []


def test_a_loop_repeats_the_file_and_the_index_runs_on(tmp_path):
    path = write_edf(tmp_path / "what? now.edf", {"C3": noise(10, 256)})
    blocks = list(islice(open_source(f"edf:{path}?speed=inf&loop=1").blocks(Event()), 3))
    assert [block.eeg_index for block in blocks] == [0, 2560, 5120]
    assert np.array_equal(blocks[2].eeg[0], read(path)[1])
    assert open_source(str(path)).info.speed == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tape:1", "no kind of source 'tape'"),
        ("edf:absent.edf", "No such file"),
        ("edf:.", "folder"),
        ("sim:?sped=2", "no option 'sped'"),
        ("sim:?speed=0", "speed must be"),
        ("sim:?speed=nan", "speed must be"),
        ("sim:?speed=1&speed=2", "twice"),
        ("sim:?seed=1.5", "whole number"),
        ("sim:?faults=fire@1-2", "lead_off"),
        ("sim:?stages=N9:1", "STAGE:MINUTES"),
        ("sim:?unit=furlong", "unit must be"),
        ("edf:a.edf?loop=maybe", "loop must be"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(SourceError, match=cause):
        open_source(text)


@given(st.text(min_size=1))
def test_any_label_can_be_written_in_a_source(label):
    assert parse_spec(f"edf:a.edf?eeg={quote(label, safe='')}").overrides.eeg == label


@given(
    st.sampled_from(["seed", "speed", "history", "duration", "stages", "faults", "eeg", "unit"]),
    st.text() | st.floats().map(str),
)
def test_any_option_gives_a_source_or_a_refusal(name, value):
    try:
        source = open_source(f"sim:?{name}={value}")
    except SourceError:
        return
    assert source.info.simulated
