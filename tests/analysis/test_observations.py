from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.analysis.observations import read_observations
from idos.dsp import Observation

START = datetime(2026, 1, 5, 23, 50)
EXPECTED = [Observation(200, "awake"), Observation(1200, "asleep")]


def read(folder, content, seconds=3600, start=START, warn=pytest.fail):
    (folder / "seen.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_observations(folder / "seen.csv", start, seconds, warn)


@pytest.mark.parametrize(
    "content",
    [
        "t,observed\n200,awake\n1200,asleep\n",
        "Bed 3\r\n\r\nObserved;T;who\r\nAwake;200,4;x\r\nASLEEP;1200;y\r\n".encode("utf-16"),
        "time\tobserved\n23:53:20\tawake\n00:10\tasleep",
        "\ufefft,observed\n2026-01-05 23:53:20,wake\n12:10:00 AM,sleep",
        "time;observed\n23.53.20;awake\n00.10;asleep;",
        'date,time,observed,note\n05/01/2026,23:53:20,awake,"a\nb"\n06/01/2026,00:10,asleep',
        "# bed 3, left\nt observed\n200 awake\n# later\n1200 asleep",
        "t,state,observed\n199,wake,\n200,wake,awake\n1200,sleep,asleep",
    ],
)
def test_every_spelling_gives_the_same(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


def test_in_a_recording_of_days_the_date_counts(tmp_path):
    (late,) = read(tmp_path, "t,observed\n2026-01-07T00:10,asleep", seconds=200_000)
    assert late.t == 86400 + 1200


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("200,awake", {}, "headings t and observed"),
        ("t,observed\n200,dozing", {}, "line 2: observed must be awake or asleep, not 'dozing'"),
        ("t,observed\n200,", {}, "line 2: observed must be"),
        ("t,observed\n4000,awake", {}, "outside the recording"),
        ("t,observed\n22:00,awake", {}, "outside the recording"),
        ("t,observed\n2026-01-06 23:55,awake", {}, "line 2: 2026-01-06 23:55 lies outside"),
        ("t,observed\nsoon,awake", {}, "write seconds or a clock time"),
        ("t,observed\n00:10,awake", {"start": None}, "no start time"),
        ("t,observed\n00:10,awake", {"seconds": 200_000}, "Write a date too"),
    ],
)
def test_a_mistake_is_named(tmp_path, content, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content, **options)


@given(st.text('0123456789:.,;-T "\nawkeslpnif'))
def test_any_rows_give_times_inside_the_recording_or_a_value_error(tmp_path_factory, rows):
    try:
        found = read(tmp_path_factory.getbasetemp(), f"t,observed\n{rows},awake", warn=len)
    except ValueError:
        return
    assert all(0 <= observation.t <= 3600 for observation in found)


def test_a_spreadsheets_day_numbers_are_clock_times(tmp_path):
    (tmp_path / "a.csv").write_text("t,observed\n0.010417,awake\n46028.020833,asleep\n600.5,awake")
    found = read_observations(tmp_path / "a.csv", datetime(2026, 1, 5, 23), 50000)
    assert [each.t for each in found] == [4500, 5400, 600]


@pytest.mark.parametrize(
    ("rows", "times", "warning"),
    [
        ("23.55 00.10", [300, 1200], None),
        ("23.55 0.1", [300, 1200], None),  # as a spreadsheet saves it
        ("23.55 600", [23, 600], None),
        ("2026-01-05T23:55 2026-01-06T23:57", [300], "left out: line 3"),
        ("1999-03-01T23:55 1999-03-02T00:10", [300, 1200], "dates are far"),
        ("2026-01-05T23:55Z", [300], "time zone UTC"),
    ],
)
def test_times_that_need_their_column_or_a_warning(tmp_path, rows, times, warning):
    told, text = [], "t,observed\n" + "".join(f"{row},awake\n" for row in rows.split())
    assert [each.t for each in read(tmp_path, text, warn=told.append)] == times
    assert [warning in each for each in told] == [True] * bool(warning)


def test_a_recording_that_knows_its_zone_converts_times_and_counts_a_clock_change(tmp_path):
    start = datetime(2026, 3, 29, 0, 30, tzinfo=ZoneInfo("Europe/Amsterdam"))
    text = "t,observed\n2026-03-28T23:40Z,awake\n23:50Z,awake\n03:30,asleep"
    assert [each.t for each in read(tmp_path, text, 9000, start)] == [600, 1200, 7200]
