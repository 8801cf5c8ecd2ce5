import re
from dataclasses import replace
from datetime import date, datetime, time

import numpy as np
import pytest

from idos.analysis import Hypnogram
from idos.analysis.report.day_rows import day_rows
from idos.analysis.report.span import Span
from idos.analysis.stay import StayValue
from idos.dsp import Night
from tests.analysis.report.made_up import AMSTERDAM, HOUR, page_of, stay_of, text_of, two_nights


@pytest.fixture(scope="module")
def whole():
    return Span(two_nights())


@pytest.fixture(scope="module")
def night(whole):
    return text_of(page_of(whole.periods()[1]))


@pytest.fixture(scope="module")
def stay(whole):
    return text_of(page_of(whole))


@pytest.mark.parametrize(
    "told",
    [
        "Night of 5 Jan 2026 From 22:00 on 5 Jan 2026 to 07:00 on 6 Jan 2026.",
        "For 1 h 30 min between 02:10 and 03:40, the EEG was unusually rhythmic.",
        # 300.5 min, which Python's own rounding would make 5 h 0 min.
        "Slept 5 h 1 min (70%) of the 7 h 11 min that could be judged, and woke 2 times.",
        "1 h 1 min of the sleep was deep.",
        "known for 80% of the night (coverage). 1 h 50 min is unknown, 1 h 30 min of it because",
        "The EEG was flat, or a lead was off| 20 min|",
        "1 of 2 care events during sleep woke the patient. 2 care events came while the patient",
        "22:30| Lights off| Already awake| 00:00| Turning| Slept on| 00:59| Suction| Woke|",
        "Alarms: EEG lead off (2 times); Unusual rhythmic EEG (1 time).",
        "The patient rated this night 30 out of 100",
        "The monitor agreed with the nurse 2 of 3 times. At 1 observation by the nurse, it had no",
        "They differed at 23:30.",
        "05:30| <b>propofol| 20 mg| 06:36| CAM-ICU| positive|",
        "-4| 1| 0.002|",
        "Spearman's rho is 0.94, over 6 scores of one patient. 1 score had no clean EEG.",
        "Noise peaks| 5| 20%| Quiet, at the same depth| 110| 1%|",
        "Total sleep, min| 300.5| Efficiency, % of known time| 69.8| Sleep latency, min| 60|",
        "Awakenings| 2|",
        "Lights off Turning Suction Lights on Notes Alarms Presses RASS",
    ],
)
def test_a_night_of_a_stay(night, told):
    assert told in night


@pytest.mark.parametrize(
    "told",
    [
        "Day of 5 Jan| 0 min| 0 min| 0%| 0| 67%| –| 0|",
        "Night of 5 Jan| 5 h 1 min| 1 h 1 min| 70%| 2| 80%| 1 of 2| 3|",
        "Night of 6 Jan| 8 h 0 min| 0 min| 89%| 0| 100%|",
        "between 6 Jan 02:10 and 6 Jan 03:40, the EEG was unusually rhythmic",
        "Suction| 1| 0| 0| 0|",
    ],
)
def test_the_whole_stay(stay, told):
    assert told in stay


def test_a_stay_is_not_told_as_one_night_and_a_night_has_only_its_own(whole, stay):
    assert not re.search("Whole night|in bed|latency", stay)
    day, second = (text_of(page_of(span)) for span in whole.periods()[2:4])
    assert not re.search("rhythmic|Alarm|care event|RASS|nurse|rated", second)
    assert "No sleep was seen in 15 h 0 min." in day
    assert "Perceived onset" not in day


def test_a_period_without_a_state_has_no_total(whole):
    stay = stay_of(datetime(2026, 1, 5, 22), ("flat", 9 * HOUR), ("sleep", 15 * HOUR))
    assert "Night of 5 Jan| –| –| –| –| 0%|" in text_of(page_of(Span(stay)))


@pytest.mark.parametrize(
    ("start", "hours", "running", "expected"),
    [
        ("05T12:00", 45, False, 6),
        ("05T12:00", 34.1, True, 5),  # five minutes of tonight are not last night
        ("05T12:00", 42, True, 5),
        ("05T12:00", 42, False, 6),
        ("05T12:00", 34.1, False, 5),
        ("05T12:00", 12, True, None),
        ("05T21:00", 11, False, 5),
        ("05T23:00", 7, False, None),
        ("05T06:50", 3, True, None),
    ],
)
def test_which_night_is_last_night(start, hours, running, expected):
    stay = stay_of(datetime.fromisoformat(f"2026-01-{start}"), running=running)
    stay.codes += bytes([1]) * round(hours * HOUR)
    period = Span.last_night(stay).period
    assert (period and period[:2]) == (expected and ("night", date(2026, 1, expected)))


@pytest.mark.parametrize(("start", "until_noon"), [((3, 28), 23), ((10, 24), 25), ((6, 1), 24)])
def test_the_rows_follow_the_wall_clock(start, until_noon):
    noon = datetime(2026, *start, 12, tzinfo=AMSTERDAM)
    days = day_rows(Span(stay_of(noon, ("wake", until_noon * HOUR), ("deep", HOUR))))
    first, second = (row["shapes"]["N3"] for row in days.rows)
    # A row runs from 07:00, and is 1000 wide.
    assert (first, second) == ("", "M0 30H208.3V0H250.0V30H1000V30z")
    assert days.has_clock_change == (until_noon != 24)


def test_a_long_recording_without_a_start_has_rows_and_no_periods():
    page = text_of(page_of(Span(stay_of(None, ("wake", 20 * HOUR), ("sleep", 10 * HOUR)))))
    assert "From hour 0 From hour 24" in page
    assert "Night of" not in page


def test_a_scoring_gives_every_total_of_its_pages(whole):
    stages = np.array(["W", "N2", "W", "R", "W"]).repeat([11 * 120, 120, 1, 119, 32 * 120])
    scored = replace(whole, scoring=Hypnogram(stages))
    assert "Night of 5 Jan| 2 h 0 min| 0 min| 22%| 1| 100%|" in text_of(page_of(scored))
    night = text_of(page_of(scored.periods()[1]))
    assert "Slept 2 h 0 min (22%) of 9 h 0 min, and woke 1 time." in night
    assert "Total sleep, min| 119.5|" in night
    assert "the EEG was unusually rhythmic" in night
    in_bed = Hypnogram(stages, lights_off_s=10.5 * HOUR, lights_on_s=18.5 * HOUR)
    one_night = text_of(page_of(replace(whole, scoring=in_bed)))
    assert "Slept 2 h 0 min (25%) of 8 h 0 min" in one_night
    assert "Whole night Time in bed, min| 480|" in one_night


@pytest.mark.parametrize("seed", range(8))
def test_any_stay_has_its_pages_and_its_periods_add_up(seed):
    rng = np.random.default_rng(seed)
    longest = (0, 10, 600, 5 * HOUR)[seed % 4]
    names = rng.choice(["wake", "sleep", "deep", "flat", "suppression"], 8)
    start = datetime(2026, 10, 24, *rng.integers([24, 60, 60]), tzinfo=AMSTERDAM)
    stay = stay_of(start, *zip(names, rng.integers(0, longest + 1, 8), strict=True))
    stay.night = Night(*(time(hour) for hour in rng.choice(24, 2, replace=False)), AMSTERDAM)
    stay.running, times = seed % 3 == 0, rng.integers(0, len(stay.codes) + 1, 3).tolist()
    stay.events = [(t, "turning") for t in times]
    stay.ward_values = [StayValue(t - 60, "rass", -1, None) for t in times]
    stay.room = {"noise_db": rng.normal(50, 5, len(stay.codes) // 2)}
    whole = Span(stay)
    for span in (whole, *whole.periods()):
        assert not re.search(r"\b(nan|inf)\b", page_of(span))
    for total in ("sleep_s", "unknown_s", "awakenings"):
        parts = (getattr(span.totals, total) for span in whole.periods())
        assert sum(parts) == getattr(whole.totals, total)
