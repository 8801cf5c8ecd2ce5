"""One stay across a clock change, as each part of the product tells it."""

import json
import re
from datetime import time

import pytest

from idos.analysis import analyze_file
from idos.dsp.timeline import whole_minutes
from idos.monitor.exports.files import export
from idos.monitor.storage.handover import handover, periods
from idos.server.routes.report import report_of
from tests.analysis.days.stay import stay_across_a_clock_change
from tests.monitor.storage.files import copy_of, cut, messages
from tests.serving import WITH_FORKED_WORKERS, idos
from tests.signals import noise, rows, write_edf


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return stay_across_a_clock_change(tmp_path_factory.mktemp("ward"))


def days(out, *arguments):
    result = idos("days", "--out", out, *arguments, program=WITH_FORKED_WORKERS)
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
    assert json.loads((tmp_path / "days.json").read_text())["format_version"] == 1
    result = idos("days", *files, "--out", tmp_path, "--night", "22:00")
    assert (result.returncode, "--night: write two different times" in result.stderr) == (2, True)
