import signal
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from idos.monitor.storage.archive import Archive
from idos.monitor.storage.scores import Score, save_scores, scores_of
from idos.monitor.storage.side_store import SideStore, full_audit, note_download
from idos.monitor.storage.upkeep.backup import back_up
from idos.server.auth.accounts import Accounts
from tests.monitor.storage.files import change, copy_of
from tests.monitor.wards import record
from tests.serving import idos


def test_a_backup_of_a_running_ward_can_be_served_and_is_then_left_alone(serve, tmp_path):
    data, copy = tmp_path / "data", tmp_path / "copy"
    record(data, "sim:?seed=2&duration=40")
    Accounts(data).create_token("study")
    server = serve("7=sim:?speed=100&history=100", folder=data)
    seen = server.get("beds/7/readings")
    assert "3 file(s) copied" in idos("backup", copy, "--data-dir", data).stdout
    assert "1 file(s) copied to" in idos("backup", copy, "--data-dir", data).stdout
    assert server.is_running("7")
    server.process.send_signal(signal.SIGINT)

    restored = serve("7=sim:?speed=100&history=100", folder=copy)
    assert restored.get(f"recordings/{seen[0]['recording']}/readings")[: len(seen)] == seen
    assert [r["bed"] for r in restored.get("recordings")] == ["7", "7", "1"]
    assert [token.name for token in Accounts(copy).tokens()] == ["study"]
    for target in (copy, data):
        refused = idos("backup", target, "--data-dir", data)
        assert (refused.returncode, "in use" in refused.stderr) == (2, True)


def overwrite(path):
    with path.open("r+b") as file:
        file.seek(3 * 4096)
        file.write(bytes(20 * 4096))


def shorten(path):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("DELETE FROM reading WHERE seq < 30")


@pytest.mark.parametrize("damage", [overwrite, shorten, lambda path: path.write_bytes(b"")])
def test_a_damaged_file_does_not_replace_its_good_copy(tmp_path, damage):
    data, copy = tmp_path / "data", tmp_path / "copy"
    path = record(data, "sim:?duration=40").db.path
    idos("backup", copy, "--data-dir", data)
    damage(path)
    result = idos("backup", copy, "--data-dir", data)
    assert (result.returncode, path.name in result.stderr) == (2, True)
    assert Archive(copy).all()[0].states(0, 40).count("unknown") < 20


def test_another_folders_backup_is_not_overwritten(tmp_path):
    for name in "ab":
        Accounts(tmp_path / name).create_token(name)
    codes = [idos("backup", tmp_path / "copy", "--data-dir", tmp_path / n).returncode for n in "ab"]
    assert (codes, Accounts(tmp_path / "copy").tokens()[0][0]) == ([0, 2], "a")


def test_scores_and_downloads_are_backed_up_checked_salvaged_and_deleted(tmp_path, sound):
    data, copy, saved = tmp_path / "data", tmp_path / "copy", tmp_path / "saved"
    stored = copy_of(sound, data, chart={"ended": datetime(2020, 1, 1, tzinfo=UTC)})
    for epoch in range(3):
        save_scores(stored, "kim", [Score(epoch=epoch, stage="N2")])
    note_download(stored, "lee", "export", "edf")

    def held(folder):
        (recording,) = Archive(folder).all()
        return list(scores_of(recording)["kim"]), full_audit(recording)[-1].user

    assert [result.outcome for result in back_up(data, copy)] == ["copied"] * 2
    side = SideStore.of(stored).path
    change(side, "UPDATE scores SET json = '{\"scorer' WHERE id = 2")
    assert sorted(result.outcome for result in back_up(data, copy)) == ["failed", "unchanged"]
    assert held(copy) == ([0, 1, 2], "lee")
    checked = idos("check", "--data-dir", data, "--salvage", saved)
    assert (checked.returncode, side.name in checked.stdout) == (2, True)
    assert held(saved) == ([0, 2], "lee")
    side.write_bytes(b"")
    assert "holds less" in str(list(back_up(data, copy)))
    Archive(data).delete_older_than(1, keep=[])
    assert list((data / "recordings").iterdir()) == []
