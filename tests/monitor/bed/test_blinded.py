"""What the bed itself does about a blinded recording."""

from idos.monitor.bed import commands as c
from tests.monitor.bed.world import OTHER_AMPLIFIER

AWAKE_IS_AN_ALARM = {"idos_high": {"enabled": True, "value": 1e-5, "delay_s": 0}}


def changes(world):
    entries = world.driven.stored().audit()
    return [(entry.user, entry.action) for entry in entries if "blinding" in entry.action]


def test_only_safety_alarms_are_raised_while_blinded(world):
    world.do(c.ChangeLimits(changes=AWAKE_IS_AN_ALARM))
    world.clock.time += 250
    world.samples(250)
    world.run(2)
    assert set(world.alarms) == {"hr_high", "idos_high"}
    world.do(c.Settings(blinded=True), "admin")
    world.do(c.Settings(pseudonym="Heron"))
    world.run(2)
    assert (set(world.alarms), world.bed.blinded) == ({"hr_high"}, True)
    world.restart()
    assert world.driven.bed.blinded
    assert world.bed.suspended == ["EEG suppression over 20 %", "Heart rate over 40 /min"]
    world.do(c.Settings(blinded=False), "admin")
    assert "IDOS over 1e-05" in world.bed.suspended
    assert changes(world) == [("admin", "blinding_set"), ("admin", "blinding_lifted")]


def test_blinding_stays_with_the_patient_and_not_with_the_bed(world):
    world.do(c.Settings(blinded=True, pseudonym="Heron"), "admin")
    world.run(2)
    world.connect(OTHER_AMPLIFIER)
    assert ("confirm_patient" in world.alarms, world.bed.blinded) == (True, True)
    world.do(c.Confirm(same_patient=True))
    assert (world.bed.blinded, changes(world)) == (True, [("(monitor)", "blinding_set")])
    world.do(c.End())
    world.do(c.Start(pseudonym="heron"))
    assert world.bed.blinded
    world.run(2)
    world.connect()
    world.do(c.Confirm(same_patient=False))
    assert (world.bed.blinded, changes(world)[-1]) == (False, ("kim", "blinding_lifted"))
    world.do(c.Settings(blinded=True), "admin")
    world.do(c.End())
    world.do(c.Start(pseudonym="Egret"))
    assert not world.bed.blinded
