import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import PureWindowsPath

import numpy as np
import pytest

from idos.hardware.opening import open_source
from idos.monitor.bed import identity
from idos.monitor.bed.commands import Settings
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.handover import handover
from idos.monitor.storage.rows.database import file_uri
from idos.monitor.storage.trend import trend
from tests.monitor.wards import EVENING, DrivenBed, StoppedClock, record
from tests.signals import simulate

INFO = replace(open_source("sim:").info, start=EVENING)


def readings(stored):
    return [json.loads(m.text) for page in stored.pages(["reading"], 0, 10**4) for m in page]


def test_a_resumed_recording_goes_on_as_if_there_had_only_been_a_gap(tmp_path, monkeypatch):
    clock = StoppedClock(monkeypatch)
    eeg, ecg = simulate(2000, "W:5,N2:10,W:3,N3:30", "dropout@1213-1250")

    def play(folder, first, last):
        bed = DrivenBed(folder, INFO)
        bed.start()
        bed.feed(eeg[:, first * 256 : last * 256], ecg[first * 256 : last * 256])
        return bed.close()

    play(tmp_path / "stopped", 0, 1213)
    clock.time += 37
    resumed, unbroken = play(tmp_path / "stopped", 1250, 2000), play(tmp_path / "unbroken", 0, 2000)
    for ours, expected in zip(readings(resumed), readings(unbroken), strict=True):
        for name in expected.keys() - {"recording"}:
            value = expected[name]
            assert ours[name] == (pytest.approx(value, rel=1e-3) if type(value) is float else value)
    trends = [trend(stored, 0, 2000, None, spectra=False) for stored in (resumed, unbroken)]
    assert [p.sleep_s for p in trends[0].points] == [p.sleep_s for p in trends[1].points]


def test_another_source_or_a_long_stop_starts_afresh(tmp_path, monkeypatch):
    def start(info):
        return DrivenBed(tmp_path, info).close().metadata.id

    first = start(INFO)
    assert start(INFO) == first
    second = start(replace(INFO, identity="another file"))
    monkeypatch.setattr(identity, "MAX_DOWNTIME_SECONDS", 0)
    third = start(replace(INFO, identity="another file"))
    stored = Archive(tmp_path).all()
    assert [(r.metadata.id, bool(r.state.ended)) for r in stored] == [
        (third, False),
        (second, True),
        (first, True),
    ]


def test_a_newer_or_damaged_file_is_reported_and_left_alone(tmp_path, caplog):
    path = record(tmp_path, "sim:?duration=5").db.path
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version=4")
    path.with_name("damaged.sqlite").write_text("not a database" * 99)
    before = path.read_bytes()
    DrivenBed(tmp_path, INFO).close()
    assert path.read_bytes() == before
    assert "format version 4" in caplog.text
    assert "damaged.sqlite cannot be read" in caplog.text


def test_a_recording_with_a_damaged_table_is_not_resumed(tmp_path):
    stored = record(tmp_path, "sim:?duration=5")
    with closing(sqlite3.connect(stored.db.path)) as db:
        db.execute("DROP TABLE reading")
    assert DrivenBed(tmp_path, INFO).close().metadata.id != stored.metadata.id


def test_retention_deletes_only_what_ended_long_ago(tmp_path):
    for days in (31, 29, None):
        bed = DrivenBed(tmp_path, INFO)
        bed.recording.state.ended = days and datetime.now(UTC) - timedelta(days=days)
        bed.recording.state.ended_by = "(monitor)"
        bed.do(Settings(pseudonym=f"ended {days}"))
        bed.close()
    Archive(tmp_path).delete_older_than(30, keep=[])
    assert [r.state.pseudonym for r in Archive(tmp_path).all()] == ["ended None", "ended 29"]


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    text = "sim:?stages=W:5,N3:20,W:2,N2:10,W:30&duration=3600&faults=dropout@900-902"
    return record(tmp_path_factory.mktemp("night"), text, start=datetime(2026, 1, 6, 6, 15))


def test_thinning_hides_no_extreme_no_short_state_and_no_gap(morning):
    values = np.array([r["idos_clean"] or np.nan for r in readings(morning)])
    points = trend(morning, 0, np.inf, 600, spectra=True).points
    assert [point.t for point in points] == list(range(0, 3600, 600))
    for point, chunk in zip(points, values.reshape(-1, 600), strict=True):
        assert point.idos == pytest.approx((np.nanmin(chunk), np.nanmax(chunk)), rel=1e-3)
        assert point.wake_s + point.sleep_s + point.deep_s + point.unknown_s == 600
        assert (len(point.spectrum_db), len(point.cdsa)) == (96, 50)
    assert [point.missing_s for point in points] == [0, 2, 0, 0, 0, 0]
    assert 100 < points[2].wake_s < 240


def test_the_handover_covers_the_night_window_only(morning):
    night, last = handover(morning), readings(morning)[-1]
    assert (night.end, night.recorded_s) == (datetime(2026, 1, 6, 6, tzinfo=UTC), 45 * 60)
    assert (night.sleep_s, night.awakenings) == (last["sleep_night_s"], 2)
    assert night.longest_sleep_s == pytest.approx(20 * 60, abs=120)


def test_by_day_a_new_recording_has_no_handover(tmp_path):
    assert handover(record(tmp_path, "sim:?duration=60", start=datetime(2026, 1, 6, 12))) is None


def test_other_stated_filters_do_not_end_a_recording(tmp_path):
    """As after an upgrade, when a filter that was always there is first read."""
    bed = DrivenBed(tmp_path, INFO)
    bed.do(Settings(sedation="sedated"))
    first = bed.close()
    eeg = replace(INFO.eeg, filtered=True, passband=(0.3, 35))
    resumed = DrivenBed(tmp_path, replace(INFO, eeg=eeg)).close()
    assert (resumed.metadata.id, resumed.state.sedation) == (first.metadata.id, "sedated")
    assert Archive(tmp_path).all()[0].metadata.eeg == eeg


def test_another_patient_is_noticed_over_a_restart_by_a_salted_hash(tmp_path):
    def connect(patient):
        bed = DrivenBed(tmp_path, replace(INFO, device=True))
        bed.send(replace(INFO, device=True, fingerprint=patient))
        bed.feed(*simulate(2))
        return bed.close().metadata

    unknown, first, same, other, back = map(connect, [b"", b"Quill", b"Quill", b"Other", b"Quill"])
    assert unknown.id == first.id == same.id != other.id != back.id
    assert first.fingerprint != back.fingerprint
    assert not any(b"Quill" in path.read_bytes() for path in tmp_path.glob("recordings/*"))


def test_a_windows_share_gives_a_uri_that_sqlite_takes(tmp_path):
    assert file_uri(PureWindowsPath(r"\\nas\icu\a b.sqlite")) == "file:////nas/icu/a%20b.sqlite"
    assert file_uri(PureWindowsPath(r"C:\icu\a.sqlite")) == "file:///C:/icu/a.sqlite"
    like_a_share = file_uri(PureWindowsPath(f"/{tmp_path}/a.sqlite"))
    sqlite3.connect(like_a_share, uri=True).close()
    assert (tmp_path / "a.sqlite").exists()
