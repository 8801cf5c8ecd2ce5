"""Tables of RASS, CAM-ICU, RCSQ and drugs, as people and spreadsheets write them."""

import random
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from idos.analysis.values_table import read_values

LONG = """pseudonym,time,name,value,unit
P01,2026-01-15 23:40,rass,-2,
P01,2026-01-15 23:40,cam_icu,1,
P01,2026-01-15 23:40,propofol,12.5,mg/h
P02,2026-01-16 07:00,rass,2,
P02,2026-01-16 07:00,cam_icu,0,
P02,2026-01-16 07:00,rcsq_1,65,
"""
WIDE = """Sleep trial, ward 3

Patient;Date;Time;Bed;RASS;CAM-ICU;"RCSQ 1
(depth)";Propofol (mg/h);Comment;
P01;15.01.2026;23.40;4;\u22122;Positive;n/a;12,5;"woke;
then slept";
;;;;;;;;;
P02;16.01.2026;7:00 AM;5;+2;neg;65;;;
P02;16.01.2026;;5;;UTA;;;;
"""
EVENING, MORNING = datetime(2026, 1, 15, 23, 40), datetime(2026, 1, 16, 7)
NIGHT = datetime(2026, 2, 1, 22), datetime(2026, 2, 2, 6)


def one(time, during=None):
    return read_values(f"time;name;value\n{time};rass;0".encode(), during)[0].time


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [LONG, WIDE], ids=["long", "wide"])
def test_both_forms_give_the_same_values(text, encoding, tmp_path):
    (path := tmp_path / "values.csv").write_text(text, encoding, newline="\r\n")
    assert read_values(path) == read_values(path.read_bytes())
    assert [row[:5] for row in read_values(path)] == [
        ("P01", EVENING, "rass", -2, None),
        ("P01", EVENING, "cam_icu", 1, None),
        ("P01", EVENING, "propofol", 12.5, "mg/h"),
        ("P02", MORNING, "rass", 2, None),
        ("P02", MORNING, "cam_icu", 0, None),
        ("P02", MORNING, "rcsq_1", 65, None),
    ]


@pytest.mark.parametrize(
    "time",
    [
        *("2026-01-15T23:40:00", "2026/1/15 23.40", "15/01/26 23h40", "1/15/2026 11:40 PM"),
        *("15-Jan-2026 23:40", "Thursday, January 15, 2026 11:40 pm", "46037,98611111"),
    ],
)
def test_a_time_without_a_zone_is_naive(time):
    assert one(time) == EVENING


@pytest.mark.parametrize(
    "time",
    ["2026-01-15T23:40:00Z", "2026-01-16 00:40 +01:00", "2026-01-15 23:40 UTC", "1768520400"],
)
def test_a_zone_is_kept(time):
    assert one(time) == EVENING.replace(tzinfo=UTC)


def test_the_recording_settles_an_open_date():
    assert one("01/02/2026 23:00", NIGHT) == datetime(2026, 2, 1, 23)
    assert one("02/01/2026 23:00", NIGHT) == datetime(2026, 2, 1, 23)
    assert one("03:15", NIGHT) == datetime(2026, 2, 2, 3, 15)
    assert one("2026-02-01 24:00") == datetime(2026, 2, 2)
    with pytest.raises(ValueError, match="line 2: write a date and a time"):
        one("03:15", (NIGHT[0], datetime(2026, 2, 4)))


@pytest.mark.parametrize(("other", "dose"), [("2,5", 1.25), ("2.5", 1250)])
def test_other_cells_tell_thousands_from_decimals(other, dose):
    text = f"time;Heparin (IU)\n{EVENING};1,250\n{MORNING};{other}"
    assert read_values(text.encode())[0].value == dose


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2026-01-15 23:40,rass,7", "line 2: rass is a whole number from -5 to 4"),
        ("2026-01-15 23:40,cam_icu,maybe", "line 2: cam_icu must be positive or negative"),
        ("01/02/2026 23:40,rass,0", "line 2: its date could be 1 February or 2 January"),
        ("13/01/2026 1:00,rass,0\n01/13/2026 2:00,rass,0", "line 3 has the month first"),
        ("2026-01-15,rass,0", "line 2: write a date and a time"),
        ("15.01.26,rass,0", "line 2: write a date and a time"),
        ("2026-01-15 23:40 EST,rass,0", "line 2: write a date and a time"),
        ('2026-01-15 23:40,heparin,"1,250"', "line 2: 1,250 could be 1250 or 1.250"),
        ("2026-01-15 23:40,propofol,2,5", "line 2: its unit is a number"),
        ("2026-01-15 23:40,propofol,2,5,mg", "line 2 has more cells"),
        ('2026-01-15 23:40,propofol,2,"mg\n2026-01-15 23:50,rass,0', "line 2 opens a quote"),
        ("", "no values"),
    ],
)
def test_a_fault_is_named_with_its_line(rows, cause):
    with pytest.raises(ValueError, match=cause):
        read_values(f"time,name,value,unit\n{rows}".encode())


def test_a_column_of_unknown_numbers_is_neither_dropped_nor_taken_for_a_drug():
    with pytest.raises(ValueError, match="'SOFA' has numbers, but is no known scale"):
        read_values(b"time,RASS,SOFA\n2026-01-15 23:40,0,9")


def test_damaged_tables_are_read_or_refused():
    rng, read = random.Random(0), 0
    for _ in range(300):
        text = list(rng.choice([LONG, WIDE]))
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice([*'09:;,.-+"\n\0 eZ', "", "99999"])
        with suppress(ValueError):
            read += bool(read_values("".join(text).encode()))
    assert 0 < read < 300
