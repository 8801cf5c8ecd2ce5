"""A damaged row is missing data. It is never shown, and never stops another row."""

import asyncio
import json
import random
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import pytest
from typer.testing import CliRunner

from idos.cli.main import app
from idos.monitor.runtime.ward import RunningWard
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader
from idos.monitor.storage.writer import RecordingWriter
from idos.server.app import create_app
from idos.server.auth.accounts import Accounts
from idos.server.auth.cached_accounts import CachedAccounts
from idos.server.context import ServerContext
from tests.monitor.storage.files import (
    PAGE_BYTES,
    change,
    copy_of,
    key_offsets,
    leaves,
    messages,
    overwrite,
    rows_of,
)
from tests.serving import PATIENCE

FLIPS = 200
ROUTES = ["readings", "epochs", "trend", "signal?from=0&to=9", "events", "handover", "audit"]


def lost_seconds(stored, sound):
    """Every second must be there, and be either the true one or missing."""
    pairs = list(zip(messages(stored), messages(sound), strict=True))
    lost = [ours for ours, true in pairs if ours != true]
    assert all((r["state"], r["quality_code"]) == ("unknown", "missing") for r in lost)
    return [reading["seq"] for reading in lost]


def write(path, rows):
    writer = RecordingWriter(path, lambda *_: None, new=False)
    writer.write(rows)
    writer.close(give_up=True)
    assert writer.join(PATIENCE)


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    "damage",
    [
        "json = substr(json, 1, 40)",
        "json = CAST(x'ff' AS TEXT)",
        "json = 7",
        "json = NULL",
        "json = (SELECT json FROM reading WHERE seq = 51)",
        "state = CAST(x'77ff' AS TEXT)",
        "state = 'wake'",
    ],
)
def test_a_damaged_reading_is_missing_and_is_named_once(sound, tmp_path, caplog, version, damage):
    stored = copy_of(sound, tmp_path, version)
    change(stored.db.path, f"UPDATE reading SET {damage} WHERE seq = 50")
    assert lost_seconds(stored, sound) == lost_seconds(stored, sound) == [50]
    assert stored.states(49, 50) == ["unknown"]
    assert caplog.text.count("is damaged") == caplog.text.count("row 50 of the table") == 1


def test_the_log_is_bounded(sound, tmp_path, caplog):
    stored = copy_of(sound, tmp_path)
    change(stored.db.path, "UPDATE reading SET crc = 0 WHERE seq < 100")
    assert len(lost_seconds(stored, sound)) == 99
    assert len(caplog.records) == 11


@pytest.mark.parametrize("version", [2, 3])
def test_a_wrong_key_costs_only_its_own_row_in_any_range(sound, tmp_path, version):
    stored, true = copy_of(sound, tmp_path, version), sound.db.rows("reading")
    for seq, at in list(key_offsets(stored.db.path, "reading").items())[40:60:3]:
        for bit in (1, 16, 64):
            overwrite(stored.db.path, at, bytes([seq ^ bit]))
            for after in range(seq - 9, seq + 9, 2):
                expected = [row for row in true[after : after + 6] if row[0] != seq]
                assert stored.db.rows("reading", after, after + 6) == expected
        overwrite(stored.db.path, at, bytes([seq]))


@pytest.mark.parametrize(
    "filling", [bytes(PAGE_BYTES), random.Random(0).randbytes(PAGE_BYTES)], ids=["zeros", "noise"]
)
def test_reading_goes_on_behind_bad_pages(sound, tmp_path, filling):
    stored = copy_of(sound, tmp_path)
    path, before = stored.db.path, rows_of(stored)
    bad = {"reading": leaves(path, "reading")[1:4:2], "eeg": leaves(path, "eeg")[3:5]}
    for table, pages in bad.items():
        held = sum(int.from_bytes(path.read_bytes()[at + 3 : at + 5]) for at in pages)
        for at in pages:
            overwrite(path, at, filling)
        assert len(stored.db.rows(table)) == len(before[table]) - held
    assert lost_seconds(stored, sound)
    assert Archive(tmp_path).last_of("1").flaw is None


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_goes_on_after_its_damaged_last_rows_in_its_own_format(sound, tmp_path, version):
    true = sound.db.rows("reading")
    stored = copy_of(sound, tmp_path, version, reading=true[:40])
    change(stored.db.path, "UPDATE reading SET json = 1 WHERE seq = 40")
    change(stored.db.path, "UPDATE event SET json = 1 WHERE rowid = 3")
    overwrite(stored.db.path, key_offsets(stored.db.path, "reading")[38], bytes([38 + 64]))
    assert (stored.seconds(), stored.latest().seq) == (39, 39)
    assert Archive(tmp_path).last_of("1").flaw is None
    write(stored.db.path, [("event", sound.entries("event")[0])])
    for row in true[39:45]:
        write(stored.db.path, [("reading", row)])
        assert stored.seconds() == row[0]
    assert [row[0] for row in stored.db.rows("event")] == [1, 2, 4]
    assert stored.db.query("PRAGMA user_version") == [(version,)]


def test_the_description_survives_the_loss_of_its_rows_or_their_page(sound, tmp_path):
    path = copy_of(sound, tmp_path).db.path
    change(path, "UPDATE meta SET json = replace(json, '1', '2')")
    stored, flaw = Archive(tmp_path).last_of("1")
    assert (stored.metadata, stored.state, flaw) == (sound.metadata, sound.state, None)
    assert float(stored.meta["written"]) >= float(sound.meta["written"]) - 1
    overwrite(path, leaves(path, "meta")[0], bytes(PAGE_BYTES))
    stored, flaw = Archive(tmp_path).last_of("1")
    assert (stored.state, flaw, lost_seconds(stored, sound)) == (sound.state, "unreadable", [])


def test_a_days_states_are_right_whatever_one_row_says(sound, tmp_path):
    words = ["wake", "sleep", "deep"]
    seqs = [*range(1, 900), *range(2000, 3001)]
    stored = copy_of(sound, tmp_path, reading=[(n, words[n % 3], "{}") for n in seqs])
    path = stored.db.path
    change(path, "UPDATE reading SET state = 'wakd' WHERE seq = 300")
    change(path, "UPDATE reading SET state = 'a,wake' WHERE seq = 2500")
    change(path, "UPDATE reading SET seq = 1500 WHERE seq = 2700")
    overwrite(path, key_offsets(path, "reading")[20], bytes([20 + 64]))
    kept = set(seqs) - {20, 300, 2500, 2700}
    assert stored.states(0, 3000) == [
        words[n % 3] if n in kept else "unknown" for n in range(1, 3001)
    ]
    overwrite(path, leaves(path, "reading")[3], bytes(PAGE_BYTES))
    assert stored.states(0, 3000) == stored.states(0, 3000, checked=True)


def flips(data, seed, count):
    """Half of them in the first bytes of a page, where one bit can harm many rows."""
    rng = random.Random(seed)
    for _ in range(count):
        page = rng.randrange(len(data) // PAGE_BYTES) if rng.random() < 0.7 else rng.randrange(10)
        flipped = bytearray(data)
        flipped[page * PAGE_BYTES + rng.randrange(rng.choice([40, PAGE_BYTES]))] ^= (
            1 << rng.randrange(8)
        )
        yield flipped


def small_copy(sound, folder, version=3):
    """With few samples, so that most flips hit something else."""
    few = {table: sound.db.rows(table)[:2] for table in ("eeg", "ecg")}
    return copy_of(sound, folder, version, **few)


def test_no_flipped_bit_gives_another_value(sound, tmp_path):
    stored = small_copy(sound, tmp_path)
    true, samples, opened = rows_of(stored), SampleReader(stored, "eeg").until(12), 0
    for data in flips(stored.db.path.read_bytes(), 0, FLIPS):
        stored.db.path.write_bytes(data)
        for found in Archive(tmp_path).all():
            opened += 1
            assert (found.metadata, found.state) == (sound.metadata, sound.state)
            assert all(set(rows) <= set(true[table]) for table, rows in rows_of(found).items())
            ours = SampleReader(found, "eeg").until(12)
            assert np.all((ours == samples) | np.isnan(ours))
        Archive(tmp_path).last_of("1")
    assert opened > 0.9 * FLIPS


@pytest.mark.parametrize("version", [2, 3])
def test_no_flipped_bit_breaks_a_route_or_an_export(sound, tmp_path, version):
    other = copy_of(sound, tmp_path, about={"id": "other"}, eeg=[], ecg=[])
    path = small_copy(sound, tmp_path, version).db.path
    ward = RunningWard([], Archive(tmp_path))
    context = ServerContext(ward, CachedAccounts(Accounts(tmp_path)), ZoneInfo("UTC"), True)
    transport = httpx.ASGITransport(create_app(context))

    async def ask_all():
        async with httpx.AsyncClient(
            transport=transport, base_url="http://127.0.0.1/api/v1"
        ) as http:
            assert other.metadata.id in [r["id"] for r in (await http.get("recordings")).json()]
            for route in ROUTES:
                answer = await http.get(f"recordings/{path.stem}/{route}")
                assert answer.status_code in (200, 503)
                json.loads(answer.text)

    async def flip_and_ask():
        for data in flips(path.read_bytes(), version, FLIPS // 25):
            path.write_bytes(data)
            await ask_all()
            for name in ("a.csv", "a.edf"):
                words = ["export", path.stem, "--data-dir", tmp_path, "--out", tmp_path / name]
                result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
                assert result.exit_code in (0, 2)

    asyncio.run(flip_and_ask())
