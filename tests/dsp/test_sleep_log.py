import random
from datetime import datetime, time
from zoneinfo import ZoneInfo

import pytest

from idos.dsp import Night, Reading
from idos.dsp.sleep_log import SleepLog

AMSTERDAM = ZoneInfo("Europe/Amsterdam")


def after(*runs, start=None, night=None):
    log, t = SleepLog(start, night or Night()), 0
    for state, seconds in runs:
        for _ in range(seconds):
            t += 1
            log.add(reading := Reading(t=t, state=state))
    return reading


def test_a_bout_spans_depths_and_short_unknowns_but_not_long_ones():
    assert after(("wake", 50), ("sleep", 100), ("unknown", 20), ("deep", 30)).bout_s == 150
    assert after(("sleep", 100), ("unknown", 61), ("sleep", 30)).bout_s == 30
    assert after(("sleep", 100), ("unknown", 1)).bout_s is None


@pytest.mark.parametrize(
    ("runs", "count"),
    [
        ([("sleep", 60), ("wake", 600)], 1),
        ([("sleep", 60), ("wake", 29), ("sleep", 60)], 0),
        ([("wake", 99), ("sleep", 59), ("wake", 99)], 0),
        ([("sleep", 99), ("unknown", 99), ("wake", 99)], 0),
        ([("deep", 99), ("wake", 30)] * 3, 3),
    ],
)
def test_awakenings(runs, count):
    assert after(*runs).awakenings_24h == count


def test_the_day_rolls_and_each_night_starts_afresh():
    start = datetime(2026, 1, 5, 21)
    runs = [("sleep", 7200), ("wake", 3600), ("unknown", 600), ("wake", 12 * 3600 - 600)]
    noon = after(*runs, start=start)
    assert (noon.night, noon.sleep_night_s, noon.awakenings_night) == (False, 3600, 1)
    assert (noon.sleep_24h_s, noon.unknown_night_s) == (7200, 600)
    later = after(*runs, ("wake", 10 * 3600), ("sleep", 60), start=start)
    assert (later.night, later.sleep_night_s, later.awakenings_night) == (True, 60, 0)
    assert later.sleep_24h_s == 3600
    assert after(*runs).sleep_night_s is None


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 28, 8), (10, 24, 10), (6, 1, 9)])
def test_a_night_with_a_clock_change(month, day, hours):
    start = datetime(2026, month, day, 21, tzinfo=AMSTERDAM)
    last = after(("sleep", 13 * 3600), start=start, night=Night(time(22), time(7), AMSTERDAM))
    assert last.sleep_night_s == hours * 3600


@pytest.mark.parametrize("seed", range(6))
def test_recalled_states_count_as_those_that_were_added(seed):
    rng = random.Random(seed)
    lengths = (1, 5, 29, 30, 31, 60, 61, 62, 900, 4000)
    runs = [
        (rng.choice(("wake", "sleep", "deep", "unknown")), rng.choice(lengths)) for _ in range(200)
    ]
    states = [state for state, seconds in runs for _ in range(seconds)]
    start = datetime(2026, 10, 24, 13, 7, 11, tzinfo=AMSTERDAM) if seed else None
    night = Night(time(22, 10 * (seed % 3), seed // 5), time(7), AMSTERDAM)
    added, recalled, until = SleepLog(start, night), SleepLog(start, night), len(states) - 9000
    recalled.recall(states[:until], until)
    for t, state in enumerate(states, 1):
        added.add(expected := Reading(t=t, state=state))
        if t > until:
            recalled.add(reading := Reading(t=t, state=state))
            assert reading == expected


def test_a_night_begins_on_time_in_a_zone_of_quarter_hours():
    zone = ZoneInfo("Asia/Kathmandu")
    start = datetime(2026, 1, 5, 21, 43, 20, tzinfo=zone)
    assert after(("sleep", 1100), start=start, night=Night(zone=zone)).sleep_night_s == 100
