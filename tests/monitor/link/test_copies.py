"""A server's copy of a recording with gaps and damage. The requests need no broker."""

import asyncio
import json
from datetime import UTC, datetime

import pytest

from idos.dsp import Reading
from idos.monitor.alarms.machine import AlarmMachine
from idos.monitor.bed.commands import ConflictError
from idos.monitor.link.copier import Copier
from idos.monitor.link.hub import Hub
from idos.monitor.link.protocol import Cursor, RecordingEntry, Reply, Request
from idos.monitor.link.releases import PROTOCOL
from idos.monitor.link.rows import crosses_a_gap, rows_after
from idos.monitor.messages import Encoder
from idos.monitor.runtime.bus import Bus
from idos.monitor.runtime.supervisor import Supervisor
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.levels import LevelLog
from idos.monitor.storage.records import AuditEntry
from idos.monitor.storage.signal_rows import Increment
from tests.monitor.storage.files import change, copy_of, cut, entered, messages, rows_of
from tests.serving import PATIENCE

OWN_ENTRY = AuditEntry(time=datetime.now(UTC), t=3, user="kim", action="raised", code="link_lost")


class Link:
    def __init__(self, bedside, folder, protocol=PROTOCOL):
        self.bedside, self.protocol, self.id = bedside, protocol, bedside.metadata.id
        self.archive, self.replies, self.published, self.up = Archive(folder), 0, [], True
        bus = Bus(lambda: None)
        bus.publish = self.published.extend
        self.copier = Copier("1", bus, self.archive, self.ask, None)
        self.copier.follow(None if bedside.state.ended else self.id)

    async def ask(self, cursor=None):
        if not self.up:
            raise ConflictError("no answer")
        if cursor is None:
            ended = self.bedside.state.ended
            return Reply(
                id="a", recordings=[RecordingEntry(id=self.id, ended=ended and ended.timestamp())]
            )
        self.replies += 1
        request = Request(id="a", server="a", daemon="a", protocol=self.protocol, seconds=30)
        rows = rows_after(self.bedside, cursor, request)
        return Reply.model_validate_json(Reply(id="a", rows=rows).model_dump_json())

    async def step(self):
        self.copier.must_ask_again()
        await self.copier.copy_present()
        return await self.copier.copy_older()

    async def finish(self):
        while await self.step():
            pass
        assert all(copy.saver.close().join(PATIENCE) for copy in self.copier.copies)
        return self.archive.find(self.id)


def with_gap(sound, folder, seconds):
    last = Encoder(sound.metadata).reading(Reading(t=100 + seconds))
    return copy_of(
        sound, folder, reading=[*sound.db.rows("reading"), (last.seq, "unknown", last.text)]
    )


def test_a_long_gap_is_crossed_in_one_reply(sound, tmp_path):
    link = Link(with_gap(sound, tmp_path / "bedside", 72000), tmp_path)
    assert rows_of(asyncio.run(link.finish())) == rows_of(link.bedside)
    assert link.replies <= 6
    assert [m.topic for m in link.published[-2:]] == ["gap", "reading"]


def test_an_older_server_gets_every_second_and_no_increment_that_jumps(sound, tmp_path):
    link = Link(bedside := with_gap(sound, tmp_path / "bedside", 200), tmp_path, protocol=3)
    copy = asyncio.run(link.finish())
    for topic in ("reading", "epoch"):
        assert [json.loads(row[2]) for row in copy.db.rows(topic)] == messages(bedside, topic)
    before, last = (("reading", row) for row in bedside.db.rows("reading", 99))
    assert crosses_a_gap(Increment.of(link.id, 100, [last]).model_dump_json())
    assert not crosses_a_gap(Increment.of(link.id, 99, [before]).model_dump_json())


def test_a_damaged_event_shifts_no_cursor(sound, tmp_path):
    bedside = copy_of(sound, tmp_path / "bedside")
    change(bedside.db.path, "UPDATE event SET t = 0 WHERE number = 2")
    link = Link(bedside, tmp_path)
    assert asyncio.run(link.finish()).db.rows("event") == sound.db.rows("event")[::2]
    for protocol, held, count in ((4, 2, 1), (4, 3, 0), (3, 0, 3), (3, 1, 2)):
        request = Request(id="a", server="a", daemon="a", protocol=protocol)
        assert (
            len(rows_after(bedside, Cursor(recording=link.id, events=held), request).event) == count
        )


def test_values_levels_and_kept_channels_are_copied_also_after_a_restart(trial, tmp_path):
    bedside = copy_of(trial, tmp_path / "bedside")
    log, grown = LevelLog(bedside.db.last_key("level", 0)), []
    for second in (41, 42):  # the same row, once more with another level
        ((_, row),) = log.add([(second, 0, 70)])
        copy_of(trial, tmp_path / "bedside", level=[row])
        copy = asyncio.run(Link(bedside, tmp_path).finish())
        grown.append(copy.room(41, 43)["noise_db"].tolist().count(70))
    assert (rows_of(copy), entered(copy), grown) == (rows_of(bedside), entered(trial), [1, 2])


def test_an_older_server_gets_a_later_kind_of_care_as_a_note(trial):
    request = Request(id="a", server="a", daemon="a", protocol=2)
    rows = rows_after(trial, Cursor(recording=trial.metadata.id), request)
    wash = json.loads(rows.event[1][1])
    assert (wash["kind"], wash["text"], rows.kept, rows.value) == ("note", "wash: hair", {}, [])


def servers_copy(bedside, folder):
    own = [(1, 3, OWN_ENTRY.model_dump_json())]
    mirror = '"complete"' if bedside.state.ended else '"partial"'
    return copy_of(bedside, folder, meta={"mirror": mirror}, link_audit=own).db.path


@pytest.mark.parametrize("damage", [cut, lambda path: path.write_bytes(b"")], ids=["cut", "empty"])
def test_a_copy_that_does_not_open_is_set_aside_once_the_daemon_answers(sound, tmp_path, damage):
    damage(path := servers_copy(sound, tmp_path))
    before, link = path.read_bytes(), Link(sound, tmp_path)
    link.up = False
    with pytest.raises(ConflictError):
        asyncio.run(link.step())
    assert path.read_bytes() == before
    link.up = True
    copy = asyncio.run(link.finish())
    assert rows_of(copy) | {"link_audit": []} == rows_of(sound)
    assert (OWN_ENTRY in copy.audit()) == bool(before)
    assert [each.read_bytes() for each in path.parent.glob("*.damaged-*")] == [before]


def test_damage_in_a_live_copy_is_mended_while_readings_go_on(sound, tmp_path):
    true = sound.db.rows("reading")
    bedside = copy_of(sound, tmp_path / "bedside", reading=true[:80])
    link = Link(bedside, tmp_path)

    async def follow():
        await link.step()
        live = link.copier.present
        live.save_server_alarms(AlarmMachine(), [OWN_ENTRY])
        await live.saver.until_saved()
        change(live.stored.db.path, "UPDATE reading SET crc = 0 WHERE seq = 50")
        assert messages(live.stored)[49]["quality_code"] == "missing"
        for seconds in (85, 90, 95, 100):
            copy_of(sound, tmp_path / "bedside", reading=true[:seconds])
            await link.step()
            assert link.copier.present.outbox.seq == seconds
        return await link.finish()

    copy = asyncio.run(follow())
    assert rows_of(copy) | {"link_audit": []} == rows_of(sound)
    assert (OWN_ENTRY in copy.audit(), "server_alarms" in copy.meta) == (True, True)
    assert [m.seq for m in link.published if m.topic == "reading"] == list(range(1, 101))
    assert len(list(copy.db.path.parent.glob("*.damaged-*[0-9]"))) == 1


@pytest.mark.parametrize("damage", [cut, lambda path: change(path, "UPDATE eeg SET crc = 0")])
def test_damage_that_a_reader_finds_in_an_ended_copy_is_mended(sound, tmp_path, damage):
    bedside = copy_of(sound, tmp_path / "bedside", chart={"ended": datetime.now(UTC)})
    path, link = servers_copy(bedside, tmp_path), Link(bedside, tmp_path)

    async def follow():
        await link.finish()
        damage(path)
        link.archive.describe_each(rows_of)
        return await link.finish()

    copy = asyncio.run(follow())
    assert rows_of(copy) | {"link_audit": []} == rows_of(sound)
    assert (copy.meta["mirror"], OWN_ENTRY in copy.audit()) == ('"complete"', True)


def test_a_bed_whose_newest_copy_does_not_open_is_still_missed(sound, tmp_path):
    cut(servers_copy(sound, tmp_path))

    async def beds_at_start():
        beds, supervisor = {}, Supervisor()
        await Hub(None, beds, Archive(tmp_path), None, supervisor)._recall()
        await supervisor.stop()
        return {name: bed.describe().status for name, bed in beds.items()}

    assert asyncio.run(beds_at_start()) == {"1": "stalled"}
