"""`idos check`, and what the other commands do with a damaged data folder."""

import asyncio
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from idos.cli.main import app
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.rows.database import StoreError
from idos.server.auth.accounts import Accounts
from idos.server.auth.cached_accounts import CachedAccounts
from tests.monitor.storage.files import change, copy_of, cut, rows_of

PASSWORD = "only for this test"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def idos(folder):
    def run(*words, typed=None):
        words = [*map(str, words), "--data-dir", str(folder)]
        return CliRunner().invoke(app, words, typed, catch_exceptions=False)

    return run


def contents(folder):
    return {
        path: path.read_bytes() for path in folder.rglob("*.sqlite*") if "-shm" not in path.name
    }


def test_a_sound_folder_passes_also_while_it_is_written(sound, folder, idos):
    path = copy_of(sound, folder).db.path
    Accounts(folder).create_token("study")
    with closing(sqlite3.connect(path)) as writer:
        writer.executescript("DELETE FROM ecg; BEGIN; UPDATE reading SET crc = 0")
        before, result = contents(folder), idos("check")
        assert (result.exit_code, "2 file(s) checked" in result.output) == (0, True)
        assert contents(folder) == before


@pytest.mark.parametrize("version", [1, 2, 3])
def test_damage_is_named_and_what_is_sound_is_salvaged(sound, folder, tmp_path, idos, version):
    names = "whole", "row", "cut", "empty"
    paths = [copy_of(sound, folder, version, about={"id": n, "bed": n}).db.path for n in names]
    change(paths[1], "UPDATE reading SET json = 1 WHERE seq = 50")
    cut(paths[2])
    paths[3].write_bytes(b"")
    (folder / "accounts.sqlite").touch()
    before, result = contents(folder), idos("check", "--salvage", tmp_path / "new")
    assert (result.exit_code, contents(folder)) == (2, before)
    for words in ("4 of 5", "readings between 0:00:49 and 0:00:51", "lost: ECG", "empty"):
        assert words in result.output

    new, true = Archive(tmp_path / "new"), rows_of(sound)
    assert rows_of(new.find("whole")) == true
    assert rows_of(new.find("row")) == true | {
        "reading": true["reading"][:49] + true["reading"][50:]
    }
    assert rows_of(new.find("cut"))["reading"] == true["reading"]
    assert [new.last_of(bed).flaw for bed in names[:3]] == ["backup"] * 3
    with pytest.raises(StoreError, match="idos user add"):
        Accounts(tmp_path / "new").users()
    assert "not empty" in idos("check", "--salvage", folder).output


def test_a_damaged_row_never_replaces_a_good_backup_and_new_rows_are_kept(
    sound, folder, tmp_path, idos
):
    readings = sound.db.rows("reading")
    path = copy_of(sound, folder, reading=readings[:60]).db.path
    assert idos("backup", tmp_path / "copy").exit_code == 0
    copy_of(sound, folder)
    change(path, "UPDATE reading SET state = 'wake' WHERE seq = 50")
    for _ in range(2):
        assert idos("backup", tmp_path / "copy").exit_code == 2
    (kept,) = Archive(tmp_path / "copy").all()
    assert kept.db.rows("reading") == readings[:60]
    kept.db.path.with_suffix(".sqlite.damaged").replace(kept.db.path)
    assert kept.seconds() == 100


def test_a_file_that_was_always_damaged_still_gets_its_newest_backup(sound, folder, tmp_path, idos):
    for seconds in (60, 100):
        path = copy_of(sound, folder, reading=sound.db.rows("reading", 0, seconds)).db.path
        change(path, "UPDATE reading SET state = 'wake' WHERE seq = 50")
        assert idos("backup", tmp_path / "copy").exit_code == 2
        assert Archive(tmp_path / "copy").all()[0].seconds() == seconds
    cut(path)
    assert idos("backup", tmp_path / "copy").exit_code == 2
    assert len(list((tmp_path / "copy").glob("recordings/*"))) == 2


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_bytes(b""), lambda path: change(path, "DROP TABLE user")]
)
def test_emptied_accounts_open_no_server_until_an_account_is_added(folder, idos, damage):
    accounts = Accounts(folder)
    accounts.add_user("kim", "admin", PASSWORD)
    running = CachedAccounts(accounts)
    damage(accounts.path)
    assert idos("token", "create", "study").exit_code == 2
    assert asyncio.run(running.credentials()).needs_login
    with pytest.raises(StoreError, match="idos user add NAME"):
        CachedAccounts(accounts)
    assert idos("user", "add", "lee", typed=PASSWORD).exit_code == 0
    assert accounts.users() == [("lee", "nurse")]


@pytest.mark.parametrize("words", ["user remove kim", "token revoke study", "user add kim"])
def test_a_failed_first_command_leaves_no_empty_file(folder, idos, words):
    assert idos(*words.split(), typed="short").exit_code == 2
    assert Accounts(folder).users() == []
