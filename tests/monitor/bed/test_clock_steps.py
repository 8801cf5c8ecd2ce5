import time
from datetime import datetime, timedelta

import pytest

from idos.hardware.opening import open_source
from idos.monitor.bed import lifecycle as admitting
from idos.monitor.bed.acquisition import Acquisition
from idos.monitor.bed.description import describe_bed
from idos.monitor.bed.lifecycle import Admission, RecordingDefaults
from idos.monitor.storage.archive import Archive
from tests.monitor.wards import ZONE
from tests.signals import simulate

INFO = open_source("sim:").info
DAY = 86400


@pytest.fixture
def put_clock(monkeypatch):
    real = time.time

    def put(seconds):
        class Moved(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.now(tz) + timedelta(seconds=seconds)

        monkeypatch.setattr(time, "time", lambda: real() + seconds)
        monkeypatch.setattr(admitting, "datetime", Moved)

    return put


def open_bed(folder):
    admission = Admission("1", INFO, Archive(folder), RecordingDefaults(ZONE))
    admission.release()
    return admission, admission.at_start()


@pytest.mark.parametrize(("step", "word"), [(3 * DAY, "forward"), (-3 * DAY, "back")])
def test_a_recording_keeps_its_clock_also_over_a_restart(tmp_path, put_clock, step, word):
    admission, recording = open_bed(tmp_path)
    acquisition = Acquisition(recording)
    acquisition.feed(*simulate(1))
    recording.pause_audio("kim", on=True)
    put_clock(step)
    assert admission.connected(INFO, recording) is recording
    told = describe_bed("1", INFO, recording, status="running")
    assert (word in told.warnings[0], told.audio_paused_s > 0) == (True, True)
    acquisition.feed(*simulate(1))
    recording.close()

    admission, resumed = open_bed(tmp_path)
    resumed.close()
    assert resumed.metadata.id == recording.metadata.id
    assert admission.resumes_at(resumed) < 1000


def test_with_the_clock_put_back_the_next_patient_is_still_the_newest(tmp_path, put_clock):
    admission, first = open_bed(tmp_path)
    admission.end(first, "kim")
    put_clock(-3600)
    admission.begin("kim", "Next", 0).close()
    _, resumed = open_bed(tmp_path)
    resumed.close()
    assert resumed.state.pseudonym == "Next"


@pytest.mark.parametrize("steps", [(0, 99 * DAY), (-99 * DAY, 0)])
def test_a_step_makes_retention_delete_nothing(tmp_path, put_clock, steps):
    admission, recording = open_bed(tmp_path)
    put_clock(steps[0])
    admission.end(recording, "kim")
    put_clock(steps[1])
    Archive(tmp_path).delete_older_than(30, keep=[])
    assert len(Archive(tmp_path).all()) == 1
