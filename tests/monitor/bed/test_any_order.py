"""Whatever happens to a bed, in whatever order."""

import os
import random
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from idos.hardware.core.source import Absent
from idos.monitor.bed import commands as c
from tests.monitor.bed.world import INFO, World

SEEDS = int(os.environ.get("IDOS_SEEDS", "12"))
OTHERS = [
    replace(INFO, fingerprint=b"second"),
    replace(INFO, eeg=replace(INFO.eeg, derivation="EEG C3 minus EEG C4")),
]
COMMANDS = [
    c.Acknowledge(),
    c.Acknowledge(code="no_data"),
    c.PauseAudio(on=True),
    c.Mark(kind="noise"),
    c.Observe(observed="awake"),
    c.Settings(sedation="sedated"),
    c.ChangeLimits(changes={"hr_high": {"value": 41}}),
    c.Confirm(same_patient=True),
    c.Confirm(same_patient=False),
    c.End(),
    c.Start(pseudonym="Next"),
]


class AnyOrder:
    def __init__(self, world, rng):
        self.world, self.rng = world, rng
        self.connected, self.sampled_at, self.amplifier = True, world.clock.time, INFO
        self.amplifiers = {}
        """Those that have given each recording samples."""
        self.damaged = set()

    def signal(self):
        if self.connected:
            gains = [1, 1, 1]
            gains[self.rng.randrange(3)] = self.rng.choice([1, 1, 0, np.nan])
            self.world.run(self.rng.randint(1, 15), self.rng.choice([1, 1, 0.5, 3]), gains=gains)
            self.sampled()

    def block(self):
        if self.connected:
            self.world.samples(self.rng.choice([0.01, 1, 30]))
            self.sampled()

    def sampled(self):
        self.sampled_at = self.world.clock.time
        if self.world.bed.seq:
            self.amplifiers.setdefault(self.world.bed.recording, set()).add(self.amplifier)

    def silence(self):
        self.world.run(self.rng.randint(1, 12), speed=0)

    def source_goes(self):
        if self.rng.random() < 0.5:
            self.world.driven.send(Absent("unplugged"))
        elif not self.world.disk_is_hung:
            self.world.fail()
        else:
            return
        self.connected = False

    def outage(self):
        self.world.driven.send(Absent("unplugged"))
        self.connected = False
        self.world.clock.time += self.rng.choice([100, 400, 30_000, 90_000])

    def source_returns(self):
        self.amplifier = self.rng.choice([self.amplifier] * 6 + OTHERS)
        self.world.connect(self.amplifier)
        self.connected, self.sampled_at = True, self.world.clock.time

    def restart(self):
        stored = self.world.stop()
        if stored and stored.seconds() > 2 and self.rng.random() < 0.5:
            self.damage(stored)
        self.world.clock.time += self.rng.choice([5, 5, 1000, 90_000])
        self.world.start()
        self.connected, self.sampled_at = False, self.world.clock.time + 2

    def damage(self, stored):
        table, column = self.rng.choice([("reading", "json"), ("eeg", "samples")])
        with closing(sqlite3.connect(stored.db.path)) as db, db:
            keys = [key for (key,) in db.execute(f"SELECT rowid FROM {table}")][:-1] or [-1]
            key = self.rng.choice(keys)
            db.execute(f"UPDATE {table} SET {column} = substr({column}, 9) WHERE rowid = ?", [key])
        self.damaged.add((stored.metadata.id, key))

    def disk(self):
        self.world.hang_disk(hung=self.rng.random() < 0.4)

    def command(self):
        before, command = self.world.bed, self.rng.choice(COMMANDS)
        try:
            self.world.do(command)
        except c.ConflictError:
            assert self.world.bed == before

    def step(self):
        world, before = self.world, self.world.bed
        limit = before.recording and world.driven.recording.state.limits.of("hr_high")
        moves = [self.signal, self.source_returns, self.command] * 3
        others = [self.block, self.silence, self.source_goes, self.outage, self.restart, self.disk]
        (move := self.rng.choice(moves + others))()
        world.tick()
        bed = world.bed
        if move != self.command and before.recording:
            assert bed.recording, "an occupied bed stays occupied"
            assert bed.sedation == before.sedation
            assert world.driven.recording.state.limits.of("hr_high") == limit
            if bed.recording != before.recording:
                assert "confirm_patient" in world.alarms
                ours = {a.code for a in before.alarms if a.kind == "physiological"}
                assert ours <= world.alarms.keys()
        if bed.status == "running":
            assert self.connected
            assert world.clock.time - self.sampled_at <= 2.5
            assert world.clock.time - bed.start.timestamp() - bed.seq <= 8
            assert not {"too_fast", "too_slow"} & world.alarms.keys()
        if bed.recording and world.clock.time - self.sampled_at > 2.5:
            assert "no_data" in world.alarms
        assert all(len(each) == 1 for each in self.amplifiers.values()), "two patients in one"

    def recover(self):
        """No alarm is stuck: with all well again, each ends or can be reset."""
        world = self.world
        if not world.bed.recording:
            world.do(c.Start(pseudonym="Last"))
        world.connect(self.amplifier)
        world.hang_disk()
        world.run(10)
        assert "storage_failing" in world.alarms
        world.hang_disk(hung=False)
        if "confirm_patient" in world.alarms:
            world.do(c.Confirm(same_patient=True))
        world.do(c.ChangeLimits(changes={"hr_high": {"enabled": False}}))
        world.run(110)
        world.do(c.Acknowledge())
        assert (world.alarms, world.bed.status) == ({}, "running")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_reading_is_lost_mixed_up_or_shown_stale(tmp_path, monkeypatch, seed):
    world = World(tmp_path, monkeypatch)
    story = AnyOrder(world, random.Random(seed))
    try:
        for _ in range(40):
            story.step()
        story.recover()
    finally:
        world.stop()

    newest, gaps = {}, {place: seqs for place, *seqs in world.gaps}
    for place, reading in enumerate(world.sent):
        last, newest[reading["recording"]] = newest.get(reading["recording"], 0), reading["seq"]
        assert reading["seq"] == last + 1 or gaps[place] == [last, reading["seq"] - 1]
    stored = {recording.metadata.id: recording for recording in world.recordings}
    assert {name: stored[name].seconds() for name in newest} == newest
    for reading in random.Random(seed).sample(world.sent, 20):
        recording, seq = reading["recording"], reading["seq"]
        ((message,),) = stored[recording].pages(["reading"], seq - 1, seq)
        expected = "unknown" if (recording, seq) in story.damaged else reading["state"]
        assert f'"state":"{expected}"' in message.text
