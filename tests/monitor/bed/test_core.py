"""A bed's decisions, on a clock that the test moves."""

import json
from dataclasses import replace

import pytest

from idos.hardware.core.source import Absent
from idos.monitor.bed.commands import Acknowledge, NotFoundError
from tests.monitor.bed.world import INFO


def test_on_a_hung_disk_readings_and_alarms_go_on(world):
    world.run(1)
    world.hang_disk()
    world.run(1)
    assert len(world.sent) == 1, "a reading waits a moment to be saved"
    world.run(5)
    assert (len(world.sent), world.bed.status) == (7, "running")
    assert "storage_failing" in world.alarms
    world.run(15)
    assert "hr_high" in world.alarms
    world.run(3, speed=0)
    assert "no_data" in world.alarms


def test_a_source_that_is_too_fast_gives_no_state_and_no_latest(world):
    world.run(60)
    assert world.bed.latest.state == "wake"
    world.run(13, speed=2)
    bed = world.bed
    assert (bed.status, bed.latest, bed.seq) == ("catching_up", None, 86)
    assert "too fast" in bed.detail
    assert (world.sent[-1]["state"], world.sent[-1]["state_reason"]) == ("unknown", "too_fast")
    world.run(30)
    assert (world.bed.status, world.bed.latest.state) == ("running", "wake")


def test_eeg_that_waits_for_its_ecg_is_not_shown_as_live(world):
    world.run(5)
    world.run(7, with_ecg=False)
    assert (world.bed.status, "no_data" in world.alarms) == ("stalled", True)


def test_only_an_alarm_that_exists_can_be_acknowledged(world):
    world.do(Acknowledge(code="hr_low"))  # it may have ended a moment ago
    with pytest.raises(NotFoundError, match="no alarm 'hr_hihg'"):
        world.do(Acknowledge(code="hr_hihg"))


def test_an_acknowledged_alarm_does_not_sound_again_when_the_device_returns(world):
    world.run(5)
    world.driven.send(Absent("unplugged"))
    world.run(20, speed=0)
    world.do(Acknowledge())
    world.connect()
    world.run(8)
    actions = [e.action for e in world.driven.stored().audit() if e.code == "no_data"]
    assert actions == ["raised", "acknowledged", "cleared"]


def test_a_descriptions_text_holds_what_its_model_holds(world):
    world.connect(replace(INFO, warnings=('a label says "latest":null',)))
    world.run(2)
    text = world.driven.bed.bus.snapshot().text
    assert json.loads(text) == world.bed.model_dump(mode="json")
    assert world.bed.latest.t == 2


def test_a_backlog_has_no_traces_and_is_not_shown_as_the_present(world):
    heard = []
    world.run(2)
    with world.driven.bed.bus.subscribe(["waveform"]):
        world.driven.bed.bus.publish = heard.extend
        world.samples(1, age_s=6)
        assert (world.bed.status, "waveform" in str(heard)) == ("catching_up", False)
        world.samples(0.5)
    assert (world.bed.status, heard[-1].topic) == ("running", "waveform")
