import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idos.hardware.core.stamps import StampedLosses

RATE = 256
INDEX = np.arange(60 * RATE)


def losses(stamps, size=32):
    """(position, count) of each loss. Every sample must come out once, in order."""
    finder, found, seen = StampedLosses(RATE), [], []
    for first in range(0, len(stamps), size):
        part = slice(first, first + size)
        for lost, run in finder.feed(
            INDEX[None, : len(stamps)][:, part].astype(float), stamps[part], first / size / 8
        ):
            found += [(len(seen), lost)] * bool(lost)
            seen += run[0].tolist()
    assert seen == list(range(len(seen)))
    assert len(seen) >= len(stamps) - RATE
    return found


@settings(max_examples=40)
@given(st.integers(5000, 12000), st.integers(1, 5000), st.integers(16, 700))
def test_with_good_stamps_a_loss_is_found_to_the_sample(at, count, size):
    assert losses(1e5 + (INDEX + count * (at <= INDEX)) / RATE, size) == [(at, count)]


@pytest.mark.parametrize("drift", [-0.01, -1e-4, 0, 1e-4, 0.005])
@pytest.mark.parametrize("jitter", [0, 0.003, 0.02])
def test_drift_and_jitter_are_no_loss_and_hide_none(drift, jitter):
    delays = np.random.default_rng(0).exponential(jitter, len(INDEX) // 32).repeat(32)
    stamps = INDEX / RATE * (1 + drift) + delays
    assert losses(stamps) == []
    ((at, count),) = losses(stamps + 2.0 * (INDEX >= 9600))
    assert (at, count) == (pytest.approx(9600, abs=32), pytest.approx(512, abs=16))


@pytest.mark.parametrize(
    "shift",
    [
        -3600.0 * (INDEX >= 9000),
        -5.0 * (INDEX // 32 == 300),
        5.0 * (INDEX // 32 == 300),
        np.where(INDEX == 9000, np.nan, 0),
    ],
    ids=["steps back", "back and forth", "one late chunk", "no stamp"],
)
def test_a_clock_that_jumps_loses_nothing(shift):
    assert losses(INDEX / RATE + shift) == []


def test_a_sender_that_stalls_and_catches_up_loses_nothing():
    chunk_time = (INDEX // 32 + 1) * 32 / RATE
    pushed = np.where((chunk_time > 30) & (chunk_time < 30.7), 30.7, chunk_time)
    assert losses(pushed - (31 - INDEX % 32) / RATE) == []


@pytest.mark.parametrize("stall", [1.5, 4, 20])
@pytest.mark.parametrize(("chunk", "pace"), [(1, 1000), (32, 1000), (32, 2), (512, 50)])
def test_a_sender_that_stamps_on_arrival_and_stalls_loses_nothing(stall, chunk, pace):
    taken = (INDEX // chunk + 1) * chunk / RATE
    pushed = np.where(taken > 10, np.maximum(taken, 10 + stall + (taken - 10) / pace), taken)
    stamps = pushed - (chunk - 1 - INDEX % chunk) / RATE
    assert losses(stamps, max(32, chunk)) == []
    ((_, count),) = losses(stamps + 3.0 * (taken > 10), max(32, chunk))
    assert count == pytest.approx(3 * RATE, abs=16), "what is late after the backlog was lost"
