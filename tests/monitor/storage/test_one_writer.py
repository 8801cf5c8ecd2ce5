"""SQLite before 3.51.3 can corrupt a file that two connections write or checkpoint at once."""

import asyncio
import shutil
import sqlite3
import threading

from idos.monitor.runtime import ward
from idos.monitor.storage import writer
from idos.monitor.storage.rows.sound_rows import SoundRows
from idos.monitor.storage.upkeep.backup import back_up
from tests.monitor.bed.world import World
from tests.monitor.storage.files import copy_of
from tests.serving import PATIENCE, eventually


def trace(monkeypatch, on_statement):
    connect = sqlite3.connect

    def traced(*arguments, **options):
        db = connect(*arguments, **options)
        db.set_trace_callback(lambda sql: on_statement(id(db), sql))
        return db

    monkeypatch.setattr(sqlite3, "connect", traced)


def test_a_wards_checkpoint_is_made_by_the_connection_that_writes(tmp_path, monkeypatch):
    writing, checkpointing = set(), set()

    def note(db, sql):
        if sql == "COMMIT" or "wal_checkpoint" in sql:
            (writing if sql == "COMMIT" else checkpointing).add((db, threading.get_ident()))

    trace(monkeypatch, note)
    monkeypatch.setattr(ward, "_CHECKPOINT_SECONDS", 0.001)
    world = World(tmp_path / "data", monkeypatch)
    world.run(3)
    bed = world.driven.bed
    list(back_up(world.folder, tmp_path / "backup"))

    async def until_checkpointed():
        task = asyncio.create_task(ward.RunningWard([bed], bed.archive)._checkpoint())
        async with asyncio.timeout(PATIENCE):
            await asyncio.to_thread(eventually, lambda: checkpointing)
        task.cancel()

    world.driven.run(until_checkpointed)
    world.run(1)  # this write waits for the checkpoint
    without_its_log = shutil.copy(bed.stored.db.path, tmp_path / "alone.sqlite")
    assert SoundRows(without_its_log).last_key("reading", 0) >= 3
    world.stop()
    assert (len(writing), checkpointing) == (1, writing)


def test_a_new_writer_waits_while_the_last_one_checkpoints(sound, tmp_path, monkeypatch):
    path, row = copy_of(sound, tmp_path).db.path, ("meta", ("written", "1"))
    begun, may_end, second_saved = (threading.Event() for _ in range(3))
    trace(monkeypatch, lambda _, sql: "wal_checkpoint" in sql and (begun.set(), may_end.wait()))
    first = writer.RecordingWriter(path, lambda *_: None, new=False)
    second = writer.RecordingWriter(path, lambda *_: second_saved.set(), new=False)
    first.write([row])
    first.close()
    assert begun.wait(PATIENCE)
    second.write([row])
    too_soon = second_saved.wait(0.2)
    may_end.set()
    second.close()
    assert (too_soon, first.join(PATIENCE), second.join(PATIENCE)) == (False, True, True)
    assert second_saved.is_set()
