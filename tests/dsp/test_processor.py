from dataclasses import asdict
from functools import cache
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idos.dsp import Output, Processor, process
from idos.dsp.core.inlet import Inlet
from idos.dsp.eeg.idos import IdosIndex
from tests.signals import noise, simulate

SIZES = st.lists(st.integers(0, 40) | st.integers(200, 300) | st.integers(0, 40000), max_size=12)


@cache
def recording(rate):
    faults = "movement@70-73,dropout@100-101.3,lead_off@130-140,mains@200-250,ecg_off@20-26"
    eeg, ecg = simulate(400, "W:2,N3:5", faults)
    return eeg, ecg, process(eeg, rate, ecg=ecg, ecg_rate=rate)


@settings(max_examples=25)
@given(SIZES, SIZES, st.sampled_from([256, 255.7]))
def test_any_split_into_blocks_gives_the_same_numbers(eeg_sizes, ecg_sizes, rate):
    eeg, ecg, whole = recording(rate)
    processor, outputs = Processor(rate, rate), []
    a = b = 0
    for m, n in zip(cycle([*eeg_sizes, 97]), cycle([*ecg_sizes, 101])):
        outputs.append(processor.feed(eeg[:, a : a + m], ecg[b : b + n]))
        a, b = a + m, b + n
        if min(a, b) >= len(ecg):
            break
    outputs.append(processor.finish())
    for name in ("readings", "epochs", "beats"):
        assert [row for output in outputs for row in getattr(output, name)] == getattr(whole, name)
    assert whole.readings[-1].lf_hf is not None


@given(st.integers(1, 600), st.sampled_from([100, 256, 511]))
def test_the_index_alone_at_any_block_size(size, rate):
    eeg = noise(244, rate)
    inlet, index = Inlet(rate), IdosIndex(rate)
    fed = (inlet.feed(eeg[start : start + size]) for start in range(0, len(eeg), size))
    idos = np.hstack([index.advance(seconds).idos for seconds in fed if seconds is not None])
    np.testing.assert_array_equal(idos, IdosIndex(rate).advance(eeg.reshape(-1, rate)).idos)


@pytest.mark.parametrize("seconds", [71, 250, 361])
def test_no_value_depends_on_a_later_sample(seconds):
    eeg, ecg, whole = recording(256)
    part = Processor(256, 256).feed(eeg[:, : seconds * 256], ecg[: seconds * 256])
    assert part.readings == whole.readings[:seconds]
    assert part.epochs == whole.epochs[: seconds // 30]


@given(st.lists(st.tuples(st.integers(0, 9000), st.integers(1, 900), st.floats()), max_size=6))
def test_any_values_give_finite_numbers_or_none(patches):
    eeg, ecg, _ = recording(256)
    rows = np.vstack([eeg, ecg])[:, : 40 * 256]
    for start, length, value in patches:
        rows[start % 3 :, start : start + length] = value
    output = process(rows[:2], 256, ecg=rows[2], ecg_rate=256)
    for row in (*output.readings, *output.epochs):
        numbers = [v for v in asdict(row).values() if isinstance(v, float | list)]
        assert np.isfinite(np.hstack([0, *numbers])).all()
    assert output.beats == sorted(set(output.beats))


def test_signals_may_differ_in_rate_and_length():
    output = process(noise(40, 100), 100, ecg=simulate(35)[1], ecg_rate=256)
    assert [r.ecg_status for r in output.readings[34:36]] == ["ok", "missing"]
    assert (len(output.readings), len(output.epochs)) == (40, 1)
    assert process([], 256) == Output()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (Processor, "eeg_rate, ecg_rate or both"),
        (lambda: Processor(64), "no gamma band"),
        (lambda: Processor(float("nan")), "eeg_rate must be"),
        (lambda: Processor(256).feed(np.zeros((500, 2))), "shape"),
        (lambda: Processor(256).feed(ecg=[1.0]), "rate was not given"),
    ],
)
def test_misuse_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_masked_samples_are_missing():
    eeg = np.ma.masked_array(noise(3, 256), np.arange(768) == 300)
    assert [r.quality_code == "missing" for r in process(eeg, 256).readings] == [False, True, False]


@pytest.mark.parametrize("fed", ["eeg", "ecg"])
def test_a_signal_that_never_comes_is_not_waited_for_without_end(fed):
    eeg, ecg = simulate(900, "W:20")
    signals, processor, readings = {"eeg": eeg, "ecg": ecg}, Processor(256, 256), []
    for at in range(0, 900 * 256, 2560):
        readings += processor.feed(**{fed: signals[fed][..., at : at + 2560]}).readings
    assert [r.t for r in readings] == list(range(1, 291))
    assert (readings[-1].quality_code if fed == "ecg" else readings[-1].ecg_status) == "missing"

    del signals[fed]
    last = processor.feed(**signals).readings[-1]
    assert (last.t, last.state) == (900, "wake")
    assert last.hr == process(eeg, 256, ecg=ecg, ecg_rate=256).readings[-1].hr
