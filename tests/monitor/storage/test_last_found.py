"""What a bed finds in the data folder when the program starts."""

import os
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from idos.monitor.storage.archive import Archive
from idos.monitor.storage.upkeep.backup import back_up
from tests.monitor.storage.files import PAGE_BYTES, change, copy_of, cut, leaves, overwrite


def made(sound, folder, hours_ago, bed="1", written_hours_ago=None, **changes):
    created = datetime.now(UTC) - timedelta(hours=hours_ago)
    about = {"id": f"{created:%Y%m%d-%H%M%S}-{bed}", "created": created, "bed": bed}
    written = time.time() - 3600 * (written_hours_ago or hours_ago)
    return copy_of(sound, folder, about=about, meta={"written": repr(written)}, **changes).db.path


def flaws(folder, beds="1"):
    archive = Archive(folder)
    return [archive.last_of(bed).flaw for bed in beds]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    "damage",
    [
        cut,
        lambda path: change(path, "PRAGMA user_version=99"),
        lambda path: change(path, "DROP TABLE reading"),
        lambda path: overwrite(path, leaves(path, "eeg")[-1], bytes(PAGE_BYTES)),
        lambda path: overwrite(path, leaves(path, "reading")[-1] + 1, b"\0\1"),
    ],
)
def test_a_file_that_cannot_resume_gives_its_settings_and_is_not_changed(
    sound, tmp_path, version, damage
):
    made(sound, tmp_path, 9)
    damage(path := made(sound, tmp_path, 5, version=version))
    before = path.read_bytes()
    stored, flaw = Archive(tmp_path).last_of("1")
    assert (stored.metadata.id, stored.state, flaw) == (path.stem, sound.state, "unreadable")
    assert path.read_bytes() == before
    assert flaws(tmp_path, "2") == [None]
    made(sound, tmp_path, 1)
    assert flaws(tmp_path) == [None]


def test_a_file_of_no_known_bed_counts_for_each_bed_that_it_may_be_of(sound, tmp_path):
    made(sound, tmp_path, 9, "a")
    made(sound, tmp_path, 9, "b", written_hours_ago=1)
    made(sound, tmp_path, 2, "c")
    (empty := made(sound, tmp_path, 5, "x")).write_bytes(b"")
    assert flaws(tmp_path, "abcd") == ["unreadable", None, None, "unreadable"]
    os.utime(empty, (time.time() - 25 * 3600,) * 2)
    assert flaws(tmp_path, "ad") == ["unreadable", None]


@pytest.mark.parametrize("ended", [None, datetime.now(UTC)], ids=["going on", "ended"])
def test_a_backup_is_known_however_it_is_copied_back(sound, tmp_path, ended):
    data, copy = tmp_path / "data", tmp_path / "copy"
    path = made(sound, data, 5, chart={"ended": ended})
    list(back_up(data, copy))
    assert flaws(data) == [None]
    with closing(sqlite3.connect(path)) as db:
        db.executescript("DELETE FROM reading")
        left_by_a_crash = path.with_suffix(".sqlite-wal").read_bytes()
    path.with_suffix(".sqlite-wal").write_bytes(left_by_a_crash)
    shutil.copy(copy / "recordings" / path.name, path)
    for _ in range(2):
        stored, flaw = Archive(data).last_of("1")
        assert (stored.seconds(), flaw) == (100, "backup")


def test_retention_deletes_what_nobody_ended_but_not_what_could_resume(sound, tmp_path):
    old, shown = (made(sound, tmp_path, 30, bed) for bed in "ab")
    recent = made(sound, tmp_path, 90, "c", written_hours_ago=23)
    old.with_suffix(".ended").touch()
    Archive(tmp_path).delete_older_than(2, keep=[])
    assert old.exists()
    Archive(tmp_path).delete_older_than(0.1, keep=[shown.stem])
    assert set(old.parent.iterdir()) == {shown, recent}
