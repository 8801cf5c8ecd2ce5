"""Time, while no samples come and after."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from idos.dsp.resumed import ResumedProcessor
from idos.hardware.core.source import Absent
from idos.monitor.bed import local
from idos.monitor.bed.commands import Acknowledge, End, Mark, Observe
from idos.monitor.exports.files import export
from idos.monitor.runtime.threads import DiskTimeoutError
from idos.monitor.storage.recording_file import SampleReader
from tests.monitor.bed.world import ASLEEP
from tests.monitor.wards import raised

HOURS = 8 * 3600


@pytest.mark.parametrize("restart", [True, False])
def test_a_long_outage_is_one_row_and_one_message(world, monkeypatch, restart):
    world.run(70, signal=ASLEEP)
    slept, fed, feed = world.bed.latest.sleep_24h_s, [], ResumedProcessor.feed
    if restart:
        world.restart(HOURS)
    else:
        world.clock.time += HOURS
    monkeypatch.setattr(ResumedProcessor, "feed", lambda *its: fed.append(its[2]) or feed(*its))
    world.connect()
    assert sum(map(len, fed)) <= 360 * 256
    world.run(25)
    assert [r["seq"] for r in world.sent[69:72]] == [70, 70 + HOURS, 71 + HOURS]
    assert world.gaps == [(70, 70, 69 + HOURS)]
    after = world.sent[71:]
    assert {r["state_reason"] for r in after} == {"warming_up", None}
    assert {r["state"] for r in after} == {"unknown", "wake"}
    assert (after[0]["sleep_24h_s"], after[0]["unknown_24h_s"]) == (slept, 71 + HOURS - slept)
    assert (world.bed.missing_s, world.bed.latest.time.timestamp()) == (HOURS, world.clock.time)

    stored = world.driven.stored()
    made = [json.loads(m.text) for page in stored.pages(["reading"], 0, HOURS + 95) for m in page]
    assert [r["seq"] for r in made] == list(range(1, HOURS + 96))
    assert made[HOURS + 68]["unknown_24h_s"] == world.sent[70]["unknown_24h_s"] - 1
    ((interrupted,),) = stored.pages(["epoch"], 60, 90)
    assert json.loads(interrupted.text)["usable_s"] == 10


def test_after_a_short_outage_no_reading_says_that_no_samples_come(world):
    world.run(30)
    world.restart(70)
    assert (world.bed.status, "no_data" in world.alarms) == ("starting", False)
    world.connect()
    world.run(25)
    assert [r["seq"] for r in world.sent] == list(range(1, 126))
    assert [code for code, _ in raised(world.driven.stored())] == ["hr_high"]
    assert {r["state_reason"] for r in world.sent[100:]} == {"warming_up", None}


@pytest.mark.parametrize("signal_s", [0, 10], ids=["before the first sample", "in an outage"])
@pytest.mark.parametrize("returns", [True, False])
def test_what_staff_do_without_signal_gets_its_true_time(world, signal_s, returns):
    world.run(signal_s)
    world.driven.send(Absent("unplugged"))
    world.clock.time += 120
    marked, recording = datetime.fromtimestamp(world.clock.time, UTC), world.bed.recording
    world.do(Mark(kind="medication"))
    world.do(Acknowledge(code="no_data"))
    world.clock.time += 30
    if returns:
        world.connect()
        world.run(3)
    world.do(End())
    (stored,) = (each for each in world.recordings if each.metadata.id == recording)
    (event,), time_of = stored.events(), stored.metadata.time_of
    (entry,) = (each for each in stored.audit() if each.action == "acknowledged")
    assert (event.time, time_of(event.t), entry.time, time_of(entry.t)) == (marked,) * 4
    table = b"".join(export(stored, "csv", free_text=True)).decode()
    (line,) = (line for line in table.splitlines() if "medication" in line)
    assert datetime.fromisoformat(line.split(",")[0]) == marked


def test_a_disk_that_does_not_answer_once_costs_no_observation(world, monkeypatch):
    world.run(60, signal=ASLEEP)
    world.do(Observe(observed="asleep"))
    world.run(31, signal=ASLEEP)
    learned = world.driven.stored().memory().observed

    def hung(*_):
        raise DiskTimeoutError

    monkeypatch.setattr(local, "read_past", hung)
    world.restart()
    world.connect()
    world.run(40, signal=ASLEEP)
    assert (world.bed.latest.state, world.bed.latest.basis) == ("deep", "patient")
    memory = world.driven.stored().memory()
    assert (memory.t, memory.observed) == (120, learned)


def test_an_outage_while_the_disk_hangs_loses_nothing_that_waits_to_be_saved(world):
    world.hang_disk()
    world.run(20)
    world.clock.time += HOURS
    world.connect()
    world.run(2)
    world.hang_disk(hung=False)
    (stored,) = world.recordings
    assert stored.states(19, 20) == ["wake"]
    assert np.isfinite(SampleReader(stored, "eeg").until(20)).all()
