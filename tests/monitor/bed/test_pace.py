import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.monitor.bed.pace import LATE_SECONDS, PaceTracker
from idos.monitor.link.liveness import LivenessTracker


def run(pace, first, last, speed):
    for tick in range(8 * first + 1, 8 * last + 1):
        pace.add(speed / 8, tick / 8)
    return pace.fault


@pytest.mark.parametrize(
    ("speed", "fault"),
    [(256 / 250, None), (0.97, None), (2, "too_fast"), (200 / 256, "too_slow")],
)
def test_a_wrong_rate_is_named_within_ten_seconds_and_ends_with_its_cause(speed, fault):
    pace = PaceTracker(0)
    assert run(pace, 0, 10, speed) == fault
    assert run(pace, 10, 20, 1) is None


@given(st.lists(st.floats(0, 0.8), min_size=100, max_size=300), st.sampled_from([0.125, 1, 2]))
def test_jitter_is_no_wrong_rate(delays, block):
    pace, now = PaceTracker(0), 0
    for number, delay in enumerate(delays, 1):
        now = max(now, number * block + delay)
        pace.add(block, now)
        assert (pace.fault, pace.behind < LATE_SECONDS) == (None, True)


def test_a_backlog_is_late_until_it_is_worked_off():
    pace = PaceTracker(0)
    pace.add(30, 60)
    assert pace.behind > LATE_SECONDS
    pace.add(30, 60.1)
    assert (pace.behind < LATE_SECONDS, run(pace, 60, 90, 1)) == (True, None)


def test_a_slight_overload_is_not_taken_for_a_slow_amplifier():
    pace = PaceTracker(0)
    for now in range(10, 200, 10):
        pace.add(9.5, now)
    assert pace.behind > LATE_SECONDS


def test_a_daemon_whose_messages_queue_up_is_not_heard():
    steady, queued = LivenessTracker(), LivenessTracker()
    for second in range(100_000):
        steady.hear("a", 500 + second, second * 1.0001)
    assert steady.is_heard(100_010)
    for second in range(6):
        queued.hear("a", 500 + second, 2 * second)
    assert not queued.is_heard(10)
