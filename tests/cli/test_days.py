"""One stay across a clock change, as each part of the product tells it."""

import json
import re
from dataclasses import replace
from datetime import datetime, time

import pytest

from idos.analysis import analyze_file
from idos.analysis.days.tables import write_days
from idos.dsp import Night
from idos.dsp.timeline import whole_minutes
from idos.hardware.opening import open_source
from idos.monitor.bed.commands import AddValues, Mark, Settings
from idos.monitor.exports.files import export
from idos.monitor.storage.handover import handover, periods
from idos.server.routes.report import report_of
from idos.server.stored_stay import read_for_days
from tests.monitor.storage.files import copy_of, cut, messages
from tests.monitor.wards import ZONE, DrivenBed
from tests.serving import idos
from tests.signals import noise, rows, simulate, write_edf

# The clocks go from 02:00 to 03:00, so this night lasts 30 min, from the stay's fourth minute.
NIGHT = Night(time(1, 44), time(3, 14), ZONE)
START = datetime(2026, 3, 29, 1, 40)
STAGES = "W:6,N2:8,W:3,N3:12,W:3,N2:8"
CARE_MINUTES = (5, 14, 22)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    info = replace(open_source("sim:").info, start=START)
    bed = DrivenBed(tmp_path_factory.mktemp("ward"), info, night=NIGHT)
    eeg, ecg = simulate(36 * 60, STAGES, "lead_off@600-680")
    for minute in range(36):
        if minute in CARE_MINUTES:
            bed.do(Mark(kind="turning"))
        part = slice(minute * 60 * 256, (minute + 1) * 60 * 256)
        bed.feed(eeg[:, part], ecg[part])
    night_time = datetime(2026, 3, 29, 3, 5)
    values = [("rass", -2, None), ("noise_db", 55, None), ("melatonin", 3, "mg")]
    entered = [{"name": n, "value": v, "unit": u, "time": night_time} for n, v, u in values]
    bed.do(AddValues(values=[*entered, {"name": "rcsq_1", "value": 70}]))
    bed.do(Settings(pseudonym="P7"))
    return bed.close()


def days(out, *arguments):
    result = idos("days", "--out", out, *arguments)
    assert result.returncode == 0, result.stderr
    return rows(out / "days.csv")


def test_the_screens_the_report_the_tables_and_an_export_agree(stored, tmp_path):
    last = handover(stored, "last")
    assert (last.recorded_s, last.awakenings, last.care_during_sleep, last.care_woke) == (
        1800,
        2,
        2,
        1,
    )
    assert last.unknown_s > 80
    (live,) = messages(stored, after=34 * 60 - 1, until=34 * 60)
    assert (live["sleep_night_s"], live["awakenings_night"]) == (last.sleep_s, last.awakenings)
    assert dict(periods(stored)[1]).items() <= dict(last).items()

    table = days(tmp_path / "stored", "--data-dir", stored.db.path.parent.parent)
    assert [(row["pseudonym"], row["date"], row["period"]) for row in table] == [
        ("P7", "2026-03-28", "day"),
        ("P7", "2026-03-29", "night"),
        ("P7", "2026-03-29", "day"),
    ]
    night = table[1]
    for name in ("recorded", "unknown", "sleep", "deep"):
        assert round(60 * float(night[f"{name}_min"])) == getattr(last, f"{name}_s")
    names = "awakenings", "care_events", "care_events_asleep", "care_events_woke"
    assert [night[name] for name in names] == ["2", "3", "2", "1"]
    names = "rass_median", "noise_db_max", "drug_melatonin_mg", "rcsq_1"
    assert [night[name] for name in names] == ["-2", "55", "3", "70"]

    report = " ".join(re.sub("<[^>]*>", " ", report_of(stored)).split())
    assert f"Slept {whole_minutes(last.sleep_s)} min ({last.efficiency:.0%})" in report
    assert "woke 2 times" in report
    assert "1 of 2 care events during sleep woke" in report
    assert last.outcomes == ["awake", "woke", "slept_on"]

    (path := tmp_path / "export.bdf").write_bytes(b"".join(export(stored, "bdf", free_text=False)))
    offline = days(tmp_path / "exported", path)[1]
    assert float(offline.pop("lf_hf_median")) == pytest.approx(
        float(night.pop("lf_hf_median")), 0.01
    )
    assert offline == night | {"blinded": ""}
    summary = analyze_file(path, tmp_path / "analysed", report=False)["night"]
    assert summary["awakenings"] == 2
    assert round(60 * summary["icu"]["days"][1]["night_sleep_min"]) == last.sleep_s


def test_yasa_stages_a_stored_stay(stored, tmp_path):
    write_days([read_for_days(stored.db.path, by_yasa=True)[0]], tmp_path, [])
    _, night, _ = rows(tmp_path / "days.csv")
    stages = [row["stage"] for row in rows(tmp_path / "epochs.csv") if row["period"] == "night"]
    assert len(stages) == 60
    assert stages[13] == ""  # the lead was off
    for stage in ("N1", "N2", "N3", "REM"):
        assert float(night[f"{stage.lower()}_min"]) == stages.count(stage) / 2
    assert float(night["sleep_min"]) > 10


def test_what_cannot_be_read_is_named_and_the_rest_is_written(stored, tmp_path):
    copy_of(stored, tmp_path / "ward")
    cut(copy_of(stored, tmp_path / "ward", about={"id": "20260101-000000-0000beef"}).db.path)
    result = idos("days", "--data-dir", tmp_path / "ward", "--out", tmp_path)
    assert result.returncode == 2
    assert "0000beef" in result.stderr
    assert len(rows(tmp_path / "days.csv")) == 3


def test_files_take_their_patient_and_night_from_the_options(tmp_path):
    (tmp_path / "P3").mkdir()
    files = [
        write_edf(tmp_path / f"P3/{n}.edf", {"C3-C4": noise(120, 128)}, 128, starttime=time(20, n))
        for n in (0, 30)
    ]
    (night,) = days(tmp_path, *files, "--pseudonym", "{folder}", "--night", "19:30-6:00")
    assert [night[name] for name in ("pseudonym", "period", "recorded_min")] == ["P3", "night", "4"]
    assert json.loads((tmp_path / "days.json").read_text())["format"] == 1
    result = idos("days", *files, "--out", tmp_path, "--night", "22:00")
    assert (result.returncode, "--night: write two different times" in result.stderr) == (2, True)
