from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idos.dsp import Night, Reading
from idos.dsp.sleep_log import SleepLog
from idos.dsp.timeline import Timeline, code_of, whole_minutes

RUNS = st.lists(
    st.tuples(
        st.sampled_from(["wake", "sleep", "deep", "unknown"]),
        st.sampled_from([1, 15, 29, 30, 31, 59, 60, 61, 200]),
    ),
    min_size=1,
    max_size=14,
)


def timeline(*runs):
    """A state may be the reason for `unknown`."""
    known = ("wake", "sleep", "deep", "unknown")
    codes = [code_of(name) if name in known else code_of("unknown", name) for name, _ in runs]
    return Timeline(np.repeat(codes, [seconds for _, seconds in runs]).astype(np.uint8))


@settings(max_examples=60)
@given(RUNS, st.integers(0, 600))
def test_the_live_totals_equal_those_counted_afterwards(runs, before_night):
    start = datetime.fromtimestamp(22 * 3600 - before_night, UTC)
    log, states = SleepLog(start, Night(zone=UTC)), [s for s, n in runs for _ in range(n)]
    for t, state in enumerate(states, 1):
        log.add(last := Reading(t=t, state=state))
    whole, night = timeline(*runs).measures(), timeline(*runs).measures(before_night)
    assert (last.sleep_24h_s, last.awakenings_24h) == (whole.sleep_s, whole.awakenings)
    if len(states) > before_night:
        live = last.sleep_night_s, last.awakenings_night, last.unknown_night_s
        assert live == (night.sleep_s, night.awakenings, night.unknown_s)


@settings(max_examples=60)
@given(RUNS, st.integers(0, 600))
def test_two_periods_add_up_to_the_whole(runs, cut):
    line = timeline(*runs)
    cut = min(cut, line.seconds)
    whole, first, second = line.measures(), line.measures(0, cut), line.measures(cut)
    for name in ("recorded_s", "sleep_s", "deep_s", "unknown_s", "awakenings", "long_bout_s"):
        assert getattr(first, name) + getattr(second, name) == getattr(whole, name), name


def test_unknown_time_is_neither_sleep_nor_wake():
    line = timeline(("sleep", 810), ("rhythmic_pattern", 200), ("flat", 50), ("wake", 190))
    measured = line.measures(0, 2000)
    assert (measured.efficiency, measured.coverage) == (0.81, 0.5)
    assert measured.unknown_by_reason == {"rhythmic_pattern": 200, "flat": 50}
    assert (measured.recorded_s, measured.awakenings) == (1250, 0)
    assert timeline(("flat", 100)).measures().efficiency is None


def test_only_care_during_sleep_can_wake():
    line = timeline(("wake", 400), ("sleep", 600), ("wake", 60), ("deep", 600), ("flat", 400))
    outcomes = [line.outcome(t) for t in (100, 500, 990, 1020, 1640, 2000)]
    assert outcomes == ["awake", "slept_on", "woke", "woke", "unknown", "unknown"]


def test_state_s_starts_again_with_each_state_but_not_after_a_short_unknown():
    log, told = SleepLog(None, Night()), []
    runs = [
        ("sleep", 100),
        ("deep", 20),
        ("unknown", 60),
        ("deep", 1),
        ("unknown", 61),
        ("deep", 1),
    ]
    t = 0
    for state, seconds in runs:
        for t in range(t + 1, t + seconds + 1):  # noqa: B020
            log.add(last := Reading(t=t, state=state))
        told.append((last.state_s, last.bout_s))
    assert told == [(100, 100), (20, 120), (None, None), (81, 181), (None, None), (1, 1)]


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 28, 8), (10, 24, 10), (1, 5, 9)])
def test_a_night_follows_the_wall_clock(month, day, hours):
    night = Night(zone=ZoneInfo("Europe/Amsterdam"))
    noon = datetime(2026, month, day, 12, tzinfo=UTC)
    periods = night.periods(noon, noon.replace(day=day + 1))
    assert [(each.kind, each.date.day) for each in periods] == [
        ("day", day),
        ("night", day),
        ("day", day + 1),
    ]
    assert (periods[1].end - periods[1].begin).total_seconds() == hours * 3600


@pytest.mark.parametrize("day", [(3, 29), (10, 25)])
@pytest.mark.parametrize("window", [((2, 30), (3, 20)), ((1, 0), (2, 30)), ((2, 10), (2, 40))])
def test_a_window_that_ends_within_a_clock_change_is_the_same_live(day, window):
    night = Night(*(time(*each) for each in window), ZoneInfo("Europe/Amsterdam"))
    minutes = [datetime(2026, *day, tzinfo=UTC) + timedelta(minutes=n) for n in range(-90, 200)]
    periods = night.periods(minutes[0], minutes[-1])
    for moment in minutes[:-1]:
        (period,) = (each for each in periods if each.begin <= moment < each.end)
        assert night.of(moment) == (period.date if period.kind == "night" else None)


def test_a_night_after_midnight_has_its_own_date():
    periods = Night(time(1), time(6)).periods(datetime(2026, 1, 5, 23), datetime(2026, 1, 6, 7))
    assert [(each.kind, each.date.day) for each in periods] == [
        ("day", 5),
        ("night", 6),
        ("day", 6),
    ]


def test_half_a_minute_rounds_up():
    assert [whole_minutes(seconds) for seconds in (29, 30, 90, 150)] == [0, 1, 2, 3]
