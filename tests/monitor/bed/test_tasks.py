"""Care that waits for the patient, and presses that are compared with the monitor."""

from datetime import UTC, datetime

import pytest

from idos.monitor.bed import commands as c
from idos.monitor.bed import events
from tests.monitor.bed.world import OTHER_AMPLIFIER


def add(world, kind, seconds, **more):
    due = datetime.fromtimestamp(world.clock.time + seconds, UTC)
    return world.do(c.AddTask(kind=kind, due=due, **more))


def waiting(world):
    return [(task.kind, task.overdue) for task in world.bed.tasks]


def stay_awake(world, seconds):
    world.clock.time += seconds
    world.samples(seconds)
    world.run(2)


def test_a_task_comes_due_whatever_the_bed_shows_and_becomes_a_care_event(world):
    wash, bloods = add(world, "wash", 3600), add(world, "bloods", 20, text="potassium")
    world.do(c.Settings(blinded=True))
    world.restart()
    world.run(14, speed=0)
    assert waiting(world) == [("bloods", False), ("wash", False)]
    world.clock.time += 1
    outputs = world.driven.run(world.driven.bed.step, events.Tick())
    assert any(isinstance(each, events.DescriptionChanged) for each in outputs)
    assert waiting(world) == [("bloods", True), ("wash", False)]
    world.do(c.FinishTask(task=bloods.id), "lee")
    world.do(c.CancelTask(task=wash.id))
    with pytest.raises(c.NotFoundError):
        world.do(c.FinishTask(task=bloods.id))
    with pytest.raises(c.InvalidError, match="within the next 7 days"):
        add(world, "wash", 8 * 86400)
    (event,) = world.driven.stored().events()
    assert (event.kind, event.text, event.user) == ("bloods", "potassium", "lee")
    assert (waiting(world), add(world, "wash", 60).id) == ([], 3)


@pytest.mark.parametrize(("same", "left"), [(True, ["wash", "turning"]), (False, ["turning"])])
def test_tasks_stay_with_their_patient(world, same, left):
    world.run(2)
    add(world, "wash", 100)
    world.connect(OTHER_AMPLIFIER)
    add(world, "turning", 200)
    assert len(waiting(world)) == 2
    world.do(c.Confirm(same_patient=same))
    assert [kind for kind, _ in waiting(world)] == left


def test_two_minutes_awake_count_only_on_a_fresh_reading_that_may_be_shown(world):
    stay_awake(world, 100)
    assert (world.bed.latest.state, world.bed.awake_for_tasks) == ("wake", False)
    stay_awake(world, 120 - world.bed.latest.state_s)
    assert world.bed.awake_for_tasks
    world.do(c.Settings(blinded=True))
    assert not world.bed.awake_for_tasks
    world.do(c.Settings(blinded=False))
    world.run(4, speed=0)
    assert not world.bed.awake_for_tasks


def test_presses_are_compared_with_what_the_monitor_said_before_them(world):
    world.run(3)
    world.do(c.Observe(observed="awake"))
    assert world.bed.agreement is None
    stay_awake(world, 70)
    for observed in ["awake"] * 12 + ["asleep"]:
        world.do(c.Observe(observed=observed))
        world.run(1)
    said = [press.monitor_said for press in world.driven.stored().observations()]
    assert said == ["unknown"] + ["wake"] * 13
    assert dict(world.bed.agreement) == {"agreed": 12, "compared": 13}
    world.clock.time += 86000
    world.connect(OTHER_AMPLIFIER)
    world.do(c.Confirm(same_patient=True))
    world.run(1)
    world.clock.time += 1000
    world.connect(OTHER_AMPLIFIER)
    world.do(c.Withdraw(observation=2))  # neither among the newest, nor of the last day
    assert dict(world.bed.agreement) == {"agreed": 11, "compared": 12}
