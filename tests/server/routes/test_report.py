import json
import re
from datetime import date

import pytest

from idos.analysis import analyze_file
from idos.monitor.storage.recording_file import StoredRecording
from idos.monitor.storage.rows.sound_rows import SoundRows
from idos.server.routes.report import NoSuchPeriodError, report_of
from tests.analysis.report.made_up import text_of
from tests.monitor.storage.files import continuing, copy_of
from tests.serving import Server, eventually

SOURCE = "1=sim:?start=2026-01-05T21:47&history=1800&duration=1800&stages=W:4,N2:14,W:2,N3:10"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """13 min of a day and 17 min of a night: the recording, and its export."""
    folder = tmp_path_factory.mktemp("stay")
    with Server(SOURCE, folder=folder) as server:
        path = f"/api/v1/recordings/{eventually(lambda: server.bed()['recording'])}"
        eventually(lambda: len(server.stored("epochs")) == 60)
        (folder / "a.bdf").write_bytes(server.http.get(f"{path}/export?format=bdf").content)
    return folder


@pytest.fixture
def recording(folder, monkeypatch):
    monkeypatch.setattr("idos.analysis.report.span.LONGEST_NIGHT_SECONDS", 1200)
    return StoredRecording.read(SoundRows(next(folder.glob("recordings/*.sqlite"))))


def test_each_period_has_the_same_measures_in_the_browser_and_from_its_export(
    folder, recording, tmp_path
):
    (tmp_path / "report-night-2025-01-01.html").write_text("of an earlier run")
    analyze_file(folder / "a.bdf", tmp_path)
    stay = (tmp_path / "report.html").read_text()
    pages = re.findall(r'<a href="([^"]+)"', stay)
    assert pages == ["report-day-2026-01-05.html", "report-night-2026-01-05.html"]
    assert sorted(path.name for path in tmp_path.glob("report-*")) == pages
    assert "Whole night" not in stay
    spindles = []
    for kind, page in zip(("day", "night"), pages, strict=True):
        ours, theirs = text_of(report_of(recording, kind)), text_of((tmp_path / page).read_text())
        assert ours.partition(f"This {kind} ")[2] == theirs.partition(f"This {kind} ")[2]
        assert re.search("Slept .*? times?", ours)[0] in theirs
        spindles.append(float(re.search(r"without known REM\| ([\d.]+)", ours)[1]))
    assert spindles[0] > spindles[1] > 0  # N2 has more than N3
    linked = re.findall(r'<a href="([^"]+)"', report_of(recording, "stay"))
    assert linked == [f"?period={kind}&amp;date=2026-01-05" for kind in ("day", "night")]


def test_the_heart_rates_behind_its_arousals_are_those_of_the_readings(recording):
    stored = [json.loads(m.text) for page in recording.pages(["reading"], 0, 600) for m in page]
    rates = recording.heart_rates(0, 600)
    assert rates[20:] == [(each["hr"], each["hrv_reason"]) for each in stored[20:]]
    assert {reason for hr, reason in rates if hr} == {"warming_up", None}


def test_a_night_that_the_stay_lacks_is_refused_with_those_it_has(recording):
    with pytest.raises(NoSuchPeriodError, match=r"no night of 2026-01-04\. .* 2026-01-05$"):
        report_of(recording, "night", date(2026, 1, 4))


def test_a_night_takes_in_each_recording_of_the_stay(recording, tmp_path):
    first = copy_of(recording, tmp_path)
    second = continuing(recording, tmp_path, "second", first, 1800 + 47)
    once, twice = (text_of(report_of(each, "night")) for each in (first, second))

    def value(page, label):
        return float(re.search(rf"{label}\| ([\d.]+)", page)[1])

    whole = value(text_of(report_of(first, "day")), "Total sleep, min") + value(
        once, "Total sleep, min"
    )
    assert value(twice, "Total sleep, min") == pytest.approx(
        value(once, "Total sleep, min") + whole, abs=0.1
    )
    assert "No samples arrived| 1 min|" in twice
    assert value(twice, "Deep") == pytest.approx(value(once, "Deep"), rel=0.05)  # delta/beta
    assert value(twice, "without known REM") > value(once, "without known REM")
