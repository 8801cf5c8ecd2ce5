import time

import pytest

from idos.hardware.opening import open_source
from idos.monitor import clock
from idos.monitor.bed.commands import End, PauseAudio, Start
from idos.monitor.storage.archive import Archive
from tests.monitor.wards import DrivenBed
from tests.signals import simulate

INFO = open_source("sim:").info
DAY = 86400


@pytest.fixture
def put_clock(monkeypatch):
    real = time.time
    return lambda seconds: monkeypatch.setattr(time, "time", lambda: real() + seconds)


@pytest.mark.parametrize(("step", "word"), [(3 * DAY, "forward"), (-3 * DAY, "back")])
def test_a_recording_keeps_its_clock_also_over_a_restart(tmp_path, put_clock, step, word):
    bed = DrivenBed(tmp_path, INFO)
    bed.feed(*simulate(1))
    bed.do(PauseAudio(on=True))
    put_clock(step)
    bed.send(INFO)
    told = bed.bed.describe()
    assert (word in told.warnings[0], told.audio_paused_s > 0, told.seq) == (True, True, 2)
    bed.feed(*simulate(1))
    bed.close()

    resumed = DrivenBed(tmp_path, INFO)
    assert resumed.close().metadata.id == told.recording
    assert resumed.core.resumes_at(resumed.recording, 0, clock.now()) < 1000


def test_with_the_clock_put_back_the_next_patient_is_still_the_newest(tmp_path, put_clock):
    bed = DrivenBed(tmp_path, INFO)
    bed.do(End())
    put_clock(-3600)
    bed.do(Start(pseudonym="Next"))
    bed.close()
    assert DrivenBed(tmp_path, INFO).close().state.pseudonym == "Next"


@pytest.mark.parametrize("steps", [(0, 99 * DAY), (-99 * DAY, 0)])
def test_a_step_makes_retention_delete_nothing(tmp_path, put_clock, steps):
    bed = DrivenBed(tmp_path, INFO)
    put_clock(steps[0])
    bed.do(End())
    bed.close()
    put_clock(steps[1])
    Archive(tmp_path).delete_older_than(30, keep=[])
    assert len(Archive(tmp_path).all()) == 1
