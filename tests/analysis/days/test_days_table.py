import json
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from idos.analysis.days.patients import add_values, joined, unused_ratings
from idos.analysis.days.tables import write_days
from idos.analysis.stay import Stay, StayValue
from idos.dsp import Epoch, Night
from idos.dsp.timeline import code_of
from tests.signals import rows

ZONE = ZoneInfo("Europe/Amsterdam")
EVENING = datetime(2026, 1, 5, 21, tzinfo=ZONE)


def stay(pseudonym, start, *runs, **more):
    """`runs` are states, or reasons for having none, with their minutes."""
    made = Stay(start, Night(zone=start.tzinfo), pseudonym=pseudonym, **more)
    for name, minutes in runs:
        code = code_of(name) if name in ("wake", "sleep", "deep") else code_of("unknown", name)
        made.codes += bytes([code]) * (60 * minutes)
    last = len(made.codes) // 30 - 1
    made.add([Epoch(epoch=last, t=30 * last)])
    return made


def table(tmp_path, stays, values=None):
    stays, warnings = joined(stays)
    if values:
        (tmp_path / "values.csv").write_text(values)
        warnings += add_values(stays, tmp_path / "values.csv")
    write_days(stays, tmp_path, warnings)
    found = {(r["pseudonym"], r["date"][-2:], r["period"]): r for r in rows(tmp_path / "days.csv")}
    return found, warnings


def cells(row, *names):
    return [row[name] for name in names]


def test_each_period_has_a_row_with_its_coverage(tmp_path):
    runs = ("wake", 120), ("deep", 240), ("rhythmic_pattern", 90), ("sleep", 150), ("flat", 60)
    found, _ = table(tmp_path, [stay("=P1", EVENING, *runs)])
    assert list(found) == [("'=P1", "05", "day"), ("'=P1", "05", "night"), ("'=P1", "06", "day")]
    _, night, morning = found.values()
    assert cells(night, "recorded_min", "unknown_min", "sleep_min", "deep_min", "bouts") == (
        ["540", "90", "390", "240", "2"]
    )
    assert float(night["efficiency_percent"]) == pytest.approx(100 * 390 / 450, abs=1e-3)
    assert float(night["coverage_percent"]) == pytest.approx(100 * 450 / 540, abs=1e-3)
    assert cells(night, "unknown_rhythmic_pattern_min", "unknown_flat_min") == ["90", "0"]
    assert cells(morning, "recorded_min", "coverage_percent", "sleep_min") == ["60", "0", ""]
    assert len(rows(tmp_path / "epochs.csv")) == 2 * 660


def test_a_patients_recordings_share_a_row_unless_they_overlap(tmp_path):
    later = EVENING + timedelta(hours=4)
    moved = [
        stay("p1", later.replace(tzinfo=None), ("sleep", 60)),
        stay("P1", EVENING, ("deep", 180)),
    ]
    found, warnings = table(tmp_path, moved)
    night = found["P1", "05", "night"]
    assert cells(night, "recorded_min", "sleep_min", "unknown_min") == ["180", "180", "0"]
    assert not warnings

    stays, warnings = joined([stay("P1", later, ("sleep", 60)), stay("P1", EVENING, ("deep", 300))])
    assert len(stays) == 2
    assert "P1 has two recordings at once, from 2026-01-06 01:00" in warnings[0]


def test_each_recording_keeps_its_own_night_window(tmp_path):
    second = stay("P1", EVENING + timedelta(days=1), ("sleep", 180))
    second.night = Night(time(23), time(6), ZONE)
    values = "time,name,value\n2026-01-06 20:00,rcsq_1,10\n2026-01-07 06:30,rcsq_1,20"
    found, warnings = table(tmp_path, [stay("P1", EVENING, ("sleep", 660)), second], values)
    nights = [cells(found["P1", day, "night"], "period_min", "rcsq_1") for day in ("05", "06")]
    assert nights == [["540", "10"], ["420", "20"]]
    assert "P1 has another night window from 2026-01-06 21:00" in warnings[0]


def test_what_a_file_does_not_tell_is_empty_and_not_zero(tmp_path):
    found, _ = table(tmp_path, [stay("P1", EVENING, ("sleep", 60))])
    assert cells(*found.values(), "alarms", "care_events", "blinded") == [""] * 3


def test_values_go_to_their_period_and_the_rcsq_to_the_night_before(tmp_path):
    values = "\n".join(
        [
            "pseudonym,time,name,value,unit",
            *(f"p1,2026-01-06 09:00,rcsq_{n},{10 * n}," for n in range(1, 6)),
            "P1,2026-01-05 23:00,rass,-2,",
            "P1,2026-01-06 01:00,RASS,-1,",
            "P1,2026-01-06 01:00,cam_icu,1,",
            "P1,2026-01-05 23:00,Propofol,20,mg",
            "P1,2026-01-06 02:00,propofol,30,mg",
            "P1,2026-01-05 23:00,propofol,100,mg/h",
            "P1,2026-01-06 02:00,propofol,50,mg/h",
            "P1,2026-01-05 23:00,noise_db,60,",
            "P1,2026-02-05 23:00,rass,0,",
            "P9,2026-01-05 23:00,rass,0,",
        ]
    )
    entered_too = [StayValue(7223, "propofol", 20, "mg")]
    stays = [
        stay("P1", EVENING, ("sleep", 480), ward_values=entered_too),
        stay("P2", EVENING, ("sleep", 480)),
    ]
    found, warnings = table(tmp_path, stays, values)
    names = "rass_median", "cam_icu_positive", "rcsq_mean", "noise_db_leq"
    drugs = "drug_propofol_mg", "rate_propofol_mg_per_h"
    assert cells(found["P1", "05", "night"], *names, *drugs) == [
        "-1.5",
        "1",
        "30",
        "60",
        "50",
        "75",
    ]
    assert cells(found["P1", "05", "day"], *names) == [""] * 4
    assert cells(found["P2", "05", "night"], *names, *drugs) == ["", "", "", "", "0", ""]
    assert ["line 15" in warnings[0], "line 16" in warnings[1]] == [True, True]
    assert json.loads((tmp_path / "days.json").read_text())["warnings"] == warnings


def test_a_rating_that_is_in_no_row_is_named():
    stays = [
        stay(name, EVENING, ("sleep", 480), ward_values=[StayValue(3600 * h, "rcsq_1", 50, None)])
        for name, h in (("Early", 2), ("Late", 7))
    ]
    assert [each.split("'")[0] for each in unused_ratings(stays)] == ["Early"]


def test_five_stages_replace_the_live_state(tmp_path):
    stages = np.repeat(
        ["W", "N1", "W", "N1", "N2", "N3", "W", "R", "?"], [19, 1, 1, 9, 90, 60, 20, 20, 20]
    )
    runs = ("wake", 115), ("flat", 5)
    staged = stay("P1", EVENING + timedelta(hours=1), *runs, stages=stages.tolist())
    (night,) = table(tmp_path, [staged])[0].values()
    names = "sleep_min", "n1_min", "n2_min", "n3_min", "deep_min", "rem_min", "awakenings"
    assert cells(night, *names) == ["90", "5", "45", "30", "30", "10", "2"]
    assert cells(night, "unknown_unscored_min", "unknown_flat_min") == ["5", "5"]
    assert night["sdi"]
    assert [row["stage"] for row in rows(tmp_path / "epochs.csv")][219:221] == ["REM", ""]
