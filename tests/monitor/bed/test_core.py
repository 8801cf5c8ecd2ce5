"""The core is fed inputs and a clock by hand. Nothing here has a thread, a file or a sleep."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from idos.hardware.core.source import Absent
from idos.hardware.opening import open_source
from idos.monitor.alarms.limits import Limits
from idos.monitor.alarms.machine import AlarmChanged
from idos.monitor.bed import events
from idos.monitor.bed.acquisition import Acquisition
from idos.monitor.bed.commands import (
    Acknowledge,
    ChangeLimits,
    ConflictError,
    End,
    Mark,
    NotFoundError,
    Observe,
    PauseAudio,
    Settings,
    Start,
)
from idos.monitor.bed.core import BedCore
from idos.monitor.bed.description import describe_bed
from idos.monitor.bed.store import unknown_past
from idos.monitor.clock import Now
from idos.monitor.config import RecordingDefaults
from idos.monitor.messages import Message
from tests.monitor.wards import ZONE
from tests.signals import simulate

INFO = replace(open_source("sim:").info, device=True)
EEG, ECG = simulate(300, "W:9")
HEART_ALARM = {"hr_high": {"enabled": True, "value": 40, "delay_s": 0}}


class World:
    """A source, a disk and a clock for one core, and a record of all that it said."""

    def __init__(self):
        limits = Limits().changed(HEART_ALARM)
        self.core = BedCore("1", INFO, RecordingDefaults(ZONE, limits=limits))
        self.time, self.sample, self.disk = 1.8e9, 0, "sound"
        self.writes, self.sent, self.rows, self.on_disk = {}, [], [], set()
        self.announced = {}
        """The alarms, by the AlarmChanged events alone."""
        self.step(events.Opened(None))
        self.step(events.SourceStarted())
        self.step(INFO)

    @property
    def bed(self):
        return describe_bed(self.core, Now(self.time, self.time)).bed

    @property
    def alarms(self):
        return {alarm.code: alarm.state for alarm in self.bed.alarms}

    def step(self, event):
        before = self.core.recording
        outputs = self.core.step(event, Now(self.time, self.time))
        if self.core.recording is not before:
            self.announced = {}
        for output in outputs:
            match output:
                case events.Save():
                    self.writes[output.recording] = self.writes.get(output.recording, 0) + 1
                    self.rows += [(output.recording, *row) for row in output.rows]
                case Message(topic="reading"):
                    self.sent.append(json.loads(output.text))
                case AlarmChanged(code, "cleared" | "reset"):
                    del self.announced[code]
                case AlarmChanged(code, change):
                    self.announced[code] = "active" if change == "raised" else change
        if any(isinstance(output, events.Save) for output in outputs):
            self.disk_acts()

    def disk_acts(self):
        if self.disk == "sound":
            self.on_disk |= {(r, row[0]) for r, table, row in self.rows if table == "reading"}
        for recording, count in list(self.writes.items()) if self.disk != "hung" else ():
            failed = self.disk == "failing"
            self.step(events.WriterReport(recording, count * (not failed), failed))

    def samples(self, seconds, *, eeg=1.0, with_ecg=True):
        at = np.arange(self.sample, self.sample + round(seconds * 256)) % len(ECG)
        self.sample += len(at)
        self.step(events.SamplesArrived(EEG[:, at] * eeg, ECG[at] if with_ecg else ECG[:0]))

    def run(self, seconds, speed=1, **signal):
        for _ in range(2 * seconds):
            self.time += 0.5
            if speed:
                self.samples(speed / 2, **signal)
            self.step(events.Tick())

    def reconnect(self):
        self.step(INFO)
        if (recording := self.core.recording) and recording.t:
            if self.core.needs_restoring:
                past = unknown_past(recording.t)
                restored = Acquisition(recording.metadata, recording.state, self.core.model, past)
                self.step(events.Restored(recording.id, restored))
            now = Now(self.time, self.time)
            self.step(events.Gap(recording.id, self.core.resumes_at(recording, now)))

    def do(self, command):
        self.step(events.Requested("kim", command))


class AnyOrder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.world = World()
        self.connected = True
        self.sampled_at = self.disk_bad_since = self.world.time

    @precondition(lambda self: self.connected)
    @rule(
        seconds=st.integers(1, 15),
        speed=st.sampled_from([1, 1, 0.5, 3]),
        eeg=st.sampled_from([1, 0, np.nan]),
    )
    def signal(self, seconds, speed, eeg):
        self.world.run(seconds, speed, eeg=eeg)
        self.sampled_at = self.world.time

    @precondition(lambda self: self.connected)
    @rule(seconds=st.sampled_from([0.01, 1, 30]))
    def block(self, seconds):
        self.world.samples(seconds)
        self.sampled_at = self.world.time

    @rule(seconds=st.integers(1, 12))
    def silence(self, seconds):
        self.world.run(seconds, speed=0)

    @rule(event=st.sampled_from([Absent("unplugged"), events.SourceFailed("an error")]))
    def source_goes(self, event):
        self.world.step(event)
        self.connected = False

    @rule()
    def source_returns(self):
        self.world.reconnect()
        self.connected, self.sampled_at = True, self.world.time

    @rule(disk=st.sampled_from(["sound", "hung", "failing"]))
    def disk(self, disk):
        if self.world.disk == "sound":
            self.disk_bad_since = self.world.time
        self.world.disk = disk
        if disk == "sound":
            self.world.disk_acts()

    @rule(
        command=st.sampled_from(
            [
                Acknowledge(),
                Acknowledge(code="no_data"),
                PauseAudio(on=True),
                Mark(kind="noise"),
                Observe(observed="awake"),
                Settings(sedation="sedated"),
                ChangeLimits(changes={"hr_high": {"value": 41}}),
                End(),
                Start(pseudonym="Next"),
            ]
        )
    )
    def command(self, command):
        before = self.world.bed
        try:
            self.world.do(command)
        except ConflictError:
            assert self.world.bed == before

    @invariant()
    def seq_is_gapless(self):
        for recording in self.world.writes:
            sent = [r["seq"] for r in self.world.sent if r["recording"] == recording]
            assert sent == list(range(1, len(sent) + 1))
            saved = [row[0] for r, t, row in self.world.rows if (r, t) == (recording, "reading")]
            assert saved == list(range(1, len(saved) + 1))

    @invariant()
    def with_a_sound_disk_all_that_was_sent_is_on_it(self):
        if self.world.disk == "sound":
            assert {(r["recording"], r["seq"]) for r in self.world.sent} == self.world.on_disk

    @invariant()
    def no_state_without_fresh_signal(self):
        if (bed := self.world.bed).status == "running":
            assert self.connected
            assert self.world.time - self.sampled_at <= 2.5
            assert self.world.core.recording.t - bed.seq <= 5
            assert not {"too_fast", "too_slow"} & self.alarms_after_a_tick().keys()

    @invariant()
    def every_change_of_an_alarm_is_an_event(self):
        assert self.world.announced == self.world.alarms

    @invariant()
    def no_alarm_is_lost(self):
        world = self.world
        if world.core.recording and (not self.connected or world.time - self.sampled_at > 2.5):
            assert "no_data" in world.alarms
        unsaved = {(r["recording"], r["seq"]) for r in world.sent} - world.on_disk
        if world.core.recording and len(unsaved) > 120:
            world.run(4, speed=0)
            assert "storage_failing" in world.alarms

    def alarms_after_a_tick(self):
        self.world.step(events.Tick())
        return self.world.alarms

    def teardown(self):
        """No alarm is stuck: with all well again, each ends or can be reset."""
        world = self.world
        if not world.core.recording:
            world.do(Start(pseudonym="Last"))
        self.disk("hung")
        world.reconnect()
        world.run(10)
        assert "storage_failing" in world.alarms
        self.disk("sound")
        world.do(ChangeLimits(changes={"hr_high": {"enabled": False}}))
        world.run(110)
        world.do(Acknowledge())
        assert (world.alarms, world.bed.status) == ({}, "running")
        self.seq_is_gapless()


TestAnyOrder = AnyOrder.TestCase
TestAnyOrder.settings = settings(max_examples=60, stateful_step_count=25)


def test_on_a_hung_disk_readings_and_alarms_go_on():
    world = World()
    world.run(1)
    world.disk = "hung"
    world.run(1)
    assert len(world.sent) == 1, "a reading waits a moment to be saved"
    world.run(5)
    assert (len(world.sent), world.bed.status) == (7, "running")
    assert "storage_failing" in world.alarms
    world.run(15)
    assert "hr_high" in world.alarms
    world.run(3, speed=0)
    assert "no_data" in world.alarms


def test_a_source_that_is_too_fast_gives_no_state_and_no_latest():
    world = World()
    world.run(60)
    assert world.bed.latest.state == "wake"
    world.run(13, speed=2)
    bed = world.bed
    assert (bed.status, bed.latest, bed.seq) == ("catching_up", None, 86)
    assert "too fast" in bed.detail
    assert (world.sent[-1]["state"], world.sent[-1]["state_reason"]) == ("unknown", "too_fast")
    world.run(30)
    assert (world.bed.status, world.bed.latest.state) == ("running", "wake")


def test_eeg_that_waits_for_its_ecg_is_not_shown_as_live():
    world = World()
    world.run(5)
    world.run(7, with_ecg=False)
    assert (world.bed.status, "no_data" in world.alarms) == ("stalled", True)


def test_only_an_alarm_that_exists_can_be_acknowledged():
    world = World()
    world.do(Acknowledge(code="hr_low"))  # it may have ended a moment ago
    with pytest.raises(NotFoundError, match="no alarm 'hr_hihg'"):
        world.do(Acknowledge(code="hr_hihg"))


def test_an_acknowledged_alarm_does_not_sound_again_when_the_device_returns():
    world = World()
    world.run(5)
    world.step(Absent("unplugged"))
    world.run(20, speed=0)
    world.do(Acknowledge())
    world.reconnect()
    world.run(8)
    audit = [json.loads(row[1]) for _, table, row in world.rows if table == "audit"]
    actions = [entry["action"] for entry in audit if entry["code"] == "no_data"]
    assert actions == ["raised", "acknowledged", "cleared"]


def test_a_descriptions_text_holds_what_its_model_holds():
    world = World()
    world.step(replace(INFO, warnings=('a label says "latest":null',)))
    world.run(2)
    text = describe_bed(world.core, Now(world.time, world.time)).text
    assert json.loads(text) == world.bed.model_dump(mode="json")
    assert world.bed.latest.t == 2


def test_the_nights_seconds_follow_the_clock_over_three_days():
    recording = World().core.recording
    about = recording.metadata
    for recording.outbox.seq in range(1, 3 * 86400, 599):
        newest = recording.time_of(recording.outbox.seq)
        begin, end = about.night.latest(newest - timedelta(seconds=1))
        expected = (min(end, newest) - max(begin, about.start)).total_seconds()
        assert recording.night_s == max(0, expected)
