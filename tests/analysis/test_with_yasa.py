"""Every test that needs YASA. It takes ten seconds to load, and one file runs in one worker."""

import numpy as np
import pytest

from benchmarks import nights
from idos.analysis import analyze_file, read_hypnogram, with_yasa
from idos.analysis.days.tables import write_days
from idos.server.stored_stay import read_for_days
from tests.analysis.days.stay import stay_across_a_clock_change
from tests.signals import read, rows, write_edf


@pytest.fixture
def night(data):
    path = data / "eeg/night-ucddb018.edf"
    return path, read_hypnogram(path.with_suffix(".hypnogram.txt"))


def test_yasa_gives_five_stages_and_is_named(night, tmp_path):
    path, scored = night
    measures = analyze_file(path, tmp_path, stage="yasa")["night"]
    assert (measures["stages_from"], measures["agreement"]) == ("yasa", None)
    assert measures["n3_min"] == pytest.approx(np.sum(scored.stages == "N3") / 2, rel=0.25)
    assert measures["sdi"] is not None
    assert "Stages come from YASA" in (tmp_path / "report.html").read_text()


def test_yasa_gets_the_mastoid_and_a_long_file_in_stretches(night, tmp_path, monkeypatch):
    monkeypatch.setattr(with_yasa, "_MAX_PARTS_AT_ONCE", 4)
    path, scored = night
    eeg = read(path)[1][128 * 10800 :][: 128 * 7300]
    common = np.random.default_rng(0).normal(0, 30, len(eeg))
    leads = {"C3": eeg + common, "C4": 0.5 * eeg + common, "M2": common}
    summary = analyze_file(write_edf(tmp_path / "a.edf", leads, rate=128), tmp_path, stage="yasa")
    assert (summary["eeg"], summary["yasa_eeg"]) == ("C3 minus C4", "C3 minus M2")
    asleep = np.sum(scored.stages[360:603] != "W") / 2
    assert summary["night"]["tst_min"] == pytest.approx(asleep, rel=0.25)


def test_yasa_stages_a_stored_stay(tmp_path):
    stored = stay_across_a_clock_change(tmp_path / "ward")
    write_days([read_for_days(stored.db.path, by_yasa=True)[0]], tmp_path, [])
    _, night, _ = rows(tmp_path / "days.csv")
    stages = [row["stage"] for row in rows(tmp_path / "epochs.csv") if row["period"] == "night"]
    assert len(stages) == 60
    assert stages[13] == ""  # the lead was off
    for stage in ("N1", "N2", "N3", "REM"):
        assert float(night[f"{stage.lower()}_min"]) == stages.count(stage) / 2
    assert float(night["sleep_min"]) > 10


def test_statistics_equal_yasas_on_39_nights(data):
    found = list(nights.differences(data))
    assert len(found) == 39
    assert max(value for night in found for value in night.values()) < 1e-3
