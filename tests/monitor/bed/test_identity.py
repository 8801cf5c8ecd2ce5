"""Whose signal it is."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from idos.hardware.core.source import split
from idos.monitor.bed.commands import (
    Acknowledge,
    ChangeLimits,
    Confirm,
    ConflictError,
    End,
    Observe,
    Settings,
    Start,
    Withdraw,
)
from idos.monitor.notices import DOUBTS
from idos.monitor.runtime.ward import RunningWard
from idos.monitor.storage.recording_file import SampleReader
from idos.monitor.storage.upkeep.backup import back_up
from tests.monitor.bed.world import ASLEEP, INFO
from tests.signals import simulate

RENAMED = replace(INFO, eeg=replace(INFO.eeg, derivation="EEG C3 minus EEG C4"))


def other_labels(world):
    world.connect(RENAMED)


def other_amplifier(world):
    world.restart()
    world.connect(replace(INFO, fingerprint=b"second"))


def a_day_without_signal(world):
    world.clock.time += 86400
    world.connect()


def a_day_switched_off(world):
    world.restart(86400)
    world.connect()


def while_stopped(change):
    def happens(world):
        change(world.stop().db.path)
        world.start()
        world.connect()

    return happens


def restore_a_backup(path):
    folder = path.parents[1]
    assert [each.outcome for each in back_up(folder, folder.with_name("copy"))] == ["copied"]
    shutil.copy(folder.with_name("copy") / "recordings" / path.name, path)


def cut(path):
    path.write_bytes(path.read_bytes()[:-4096])


def make_later_format(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version=99")


CAUSES = {
    "channels have changed": other_labels,
    "amplifier": other_amplifier,
    "over a day": a_day_without_signal,
    "no signal": a_day_switched_off,
    "backup": while_stopped(restore_a_backup),
    "cannot be read": while_stopped(cut),
    "be read: check sedation": while_stopped(make_later_format),
}


@pytest.mark.parametrize("why", CAUSES)
def test_in_doubt_a_new_recording_keeps_what_is_safe_and_asks(world, why):
    world.do(Settings(pseudonym="Heron", sedation="paralysed"))
    world.do(ChangeLimits(changes={"hr_high": {"value": 42}}))
    world.run(20, signal=ASLEEP)
    before = world.bed
    CAUSES[why](world)
    world.run(25, signal=ASLEEP)
    bed, alarms = world.bed, {alarm.code: alarm for alarm in world.bed.alarms}
    assert (bed.recording != before.recording, bed.stay != before.stay) == (True, True)
    assert (bed.pseudonym[:5], bed.earlier_pseudonym) == ("auto-", "Heron")
    assert (bed.latest.state, bed.latest.state_reason) == ("unknown", "paralysed")
    assert alarms["confirm_patient"].sounding
    assert why in alarms["confirm_patient"].text
    assert why in DOUBTS[alarms["confirm_patient"].params["variant"]]
    assert (alarms["hr_high"].sounding, alarms["hr_high"].text) == (True, before.alarms[0].text)
    assert abs(bed.latest.time.timestamp() - world.clock.time) <= 1
    problems = RunningWard([world.driven.bed], world.driven.bed.archive).problems()
    assert bool(problems) == ("read" in why)


def test_a_file_that_tells_nothing_still_leaves_no_bed_silent(world):
    world.run(3)
    while_stopped(lambda path: path.write_bytes(b"\1" * 9000))(world)
    world.run(2)
    assert (world.bed.status, world.alarms) == ("running", {"confirm_patient": "active"})
    world.do(Confirm(same_patient=True))
    world.restart()
    world.connect()
    world.run(9)
    assert "confirm_patient" not in world.alarms


def test_the_same_amplifier_goes_on_without_a_question(world):
    world.run(3)
    before = world.bed.recording
    world.restart(80_000)
    world.connect()
    world.run(3)
    assert (world.bed.recording, "confirm_patient" in world.alarms) == (before, False)
    with pytest.raises(ConflictError, match="no doubt"):
        world.do(Confirm(same_patient=False))


def test_the_same_patient_gets_back_the_pseudonym_observations_and_totals(world):
    world.do(Settings(pseudonym="Heron"))
    world.run(60, signal=ASLEEP)
    world.do(Observe(observed="asleep"))
    world.run(40, signal=ASLEEP)
    before = world.bed
    world.clock.time += 500
    other_labels(world)
    world.run(5, signal=ASLEEP)
    world.connect()  # and a second change, before anybody has answered
    world.run(30, signal=ASLEEP)
    own = world.bed.latest.sleep_24h_s
    assert (world.bed.latest.basis, own < 30) == ("default", True)
    world.do(Confirm(same_patient=True))
    for seconds in (1, 2):
        world.run(1, signal=ASLEEP)
        bed = world.bed
        assert (bed.stay, bed.pseudonym, bed.earlier_pseudonym) == (before.stay, "Heron", None)
        assert [each.time for each in bed.observations] == [before.observations[0].time]
        assert (bed.latest.basis, "confirm_patient" in world.alarms) == ("patient", False)
        assert bed.latest.sleep_24h_s == before.latest.sleep_24h_s + own + 2 * seconds - 1
        assert bed.latest.unknown_24h_s == 635 + 2 * seconds - 1 - bed.latest.sleep_24h_s
        world.restart(1)
        world.connect()
    world.do(Withdraw(observation=1))
    world.run(1, signal=ASLEEP)
    assert world.bed.latest.basis == "default"


def test_a_new_patient_gets_the_wards_settings_and_none_of_the_old_alarms(world):
    world.do(Settings(pseudonym="Heron", sedation="sedated", thresholds={"wake": 2, "deep": 1}))
    world.do(ChangeLimits(changes={"hr_low": {"enabled": True, "value": 30}}))
    world.run(20)
    before = world.bed
    other_labels(world)
    world.do(Confirm(same_patient=False))
    bed = world.bed
    assert (bed.sedation, bed.thresholds, bed.stay, world.alarms) == (None, None, bed.recording, {})
    assert (before.alarms[0].code, bed.pseudonym[:5]) == ("hr_high", "auto-")
    assert not world.driven.recording.state.limits.hr_low.enabled


def test_staff_can_answer_before_the_amplifier_is_back(world):
    world.run(40, signal=ASLEEP)
    before = world.bed
    world.restart(90_000)
    world.do(Confirm(same_patient=True))
    world.driven.start()
    world.clock.time += 1000
    world.connect()
    world.run(2)
    assert (world.bed.stay, world.bed.latest.time.timestamp()) == (before.stay, world.clock.time)


def test_an_answer_before_the_amplifier_is_back_holds_for_that_amplifier_only(world):
    world.run(3)
    world.restart(90_000)
    world.do(Confirm(same_patient=True))
    world.connect(replace(INFO, fingerprint=b"second"))
    assert world.alarms["confirm_patient"] == "active"


def test_what_staff_did_before_the_question_does_not_bind_a_new_patient_but_after_it_does(world):
    world.run(20)
    world.do(Acknowledge())
    other_labels(world)
    assert world.alarms["hr_high"] == "active"
    world.do(Settings(sedation="paralysed"))
    world.do(ChangeLimits(changes={"hr_low": {"enabled": True, "value": 30}}))
    world.do(Confirm(same_patient=False))
    limit = world.driven.recording.state.limits.of("hr_low")
    assert (world.bed.sedation, limit.enabled) == ("paralysed", True)


def test_a_stray_unreadable_file_costs_no_bed_its_settings(world):
    world.do(Settings(sedation="sedated"))
    world.run(3)
    while_stopped(lambda path: path.with_name("20990101-000000-00000000.sqlite").touch())(world)
    assert (world.bed.sedation, "confirm_patient" in world.alarms) == ("sedated", True)


@pytest.mark.parametrize("block_s", [1, 30])
@pytest.mark.parametrize("held", ["at the sender", "in our queue", "behind a loss"])
def test_samples_from_before_a_patients_start_never_enter_their_recording(world, held, block_s):
    world.run(5)
    world.clock.time += 50
    world.do(End())
    world.do(Start(pseudonym="Next"))
    world.clock.time += 70
    if held == "behind a loss":
        world.connect(replace(INFO, backlog=120))
    eeg, ecg = simulate(120)
    eeg = eeg * (np.arange(120 * 256) >= 50 * 256)
    for number, piece in enumerate(split(eeg, ecg, 120 // block_s), 1):
        world.driven.feed(*piece, age_s=120 - number * block_s if held == "in our queue" else 0)
    world.run(2)
    stored = SampleReader(world.driven.stored(), "eeg").until(69)
    assert stored.reshape(2, -1, 32).any(axis=2).all()
    assert abs(world.bed.latest.time.timestamp() - world.clock.time) <= 1
