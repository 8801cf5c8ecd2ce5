"""Copies of a recording that are older, damaged or otherwise changed."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from threading import Event

from idos.hardware.core.source import split
from idos.hardware.opening import open_source
from idos.monitor.bed.commands import AddValues, Mark, Settings, WithdrawEvent, WithdrawValue
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader
from idos.monitor.storage.records import BedsideObservation, EarlierRecording
from idos.monitor.storage.rows.row_format import SCHEMAS, data_tables, insert
from tests.monitor.wards import EVENING, DrivenBed
from tests.signals import simulate

PAGE_BYTES = 4096


def with_care_events(folder):
    """100 s of sleep with three care events."""
    bed = DrivenBed(folder, replace(open_source("sim:").info, start=EVENING))
    eeg, ecg = simulate(100, "N3:9")
    for first in range(0, 100 * 256, 5 * 256):
        bed.feed(eeg[:, first : first + 5 * 256], ecg[first : first + 5 * 256])
        if first in (5 * 256, 30 * 256, 60 * 256):
            bed.do(Mark(kind="turning"))
    return bed.close()


def of_a_trial(folder):
    """40 s, blinded, with kept channels, and with values and events of which one each was wrong."""
    source = open_source("sim:?room=1&keep=C3&duration=40&speed=inf")
    bed = DrivenBed(folder, replace(source.info, start=EVENING))
    for block in source.blocks(Event()):
        for eeg, ecg, *kept in split(block.eeg, block.ecg, 5, block.kept):
            bed.feed(eeg, ecg, kept=kept)
    for command in (
        Settings(blinded=True),
        AddValues(values=[{"name": "rass", "value": score} for score in (-1, -2, -3)]),
        WithdrawValue(value=1),
        Mark(kind="turning"),
        Mark(kind="wash", text="hair"),
        WithdrawEvent(event=1),
    ):
        bed.do(command)
    return bed.close()


def entered(stored):
    """All that a trial adds to a recording, as its readers get it."""
    room = {name: levels.tobytes() for name, levels in stored.room(0, 40).items()}
    kept = [SampleReader(stored, f"kept{n}").until(40).tobytes() for n in range(3)]
    return stored.state.blinded, stored.values(), stored.events(), room, kept


def rows_of(stored):
    with stored.db.opened() as (db, _):
        return {table: stored.db.rows(table) for table in data_tables(db)}


def copy_of(stored, folder, version=3, *, about=None, chart=None, meta=None, **tables):
    """With these fields of its description, keys of `meta` and tables in place of its own."""
    metadata = stored.metadata.model_copy(update=about)
    described = {
        "about": metadata.model_dump_json(),
        "chart": stored.state.model_copy(update=chart).model_dump_json(),
    }
    path = Archive(folder).path(metadata.id)
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path)) as db, db:
        db.executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=WAL")
        SCHEMAS[version].create(db)
        insert(db, version, "meta", (stored.meta | described | (meta or {})).items())
        for table, rows in (rows_of(stored) | tables).items():
            insert(db, version, table, rows)
    return Archive(folder).find(metadata.id)


def change(path, sql):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(f"PRAGMA synchronous=OFF; {sql}")


def cut(path):
    path.write_bytes(path.read_bytes()[:-PAGE_BYTES])


def leaves(path, table):
    """The file offsets of the pages that hold a table's rows, in order."""
    data = path.read_bytes()

    def number(at, size):
        return int.from_bytes(data[at : at + size])

    def below(page):
        at = (page - 1) * PAGE_BYTES
        if data[at] == 13:
            return [at]
        cells = (at + number(at + 12 + 2 * n, 2) for n in range(number(at + 3, 2)))
        return [leaf for cell in (*cells, at + 8) for leaf in below(number(cell, 4))]

    with closing(sqlite3.connect(path)) as db:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return below(db.execute(query, [table]).fetchone()[0])


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def key_offsets(path, table):
    """Where the key of each row is, for keys below 128."""
    data, offsets = path.read_bytes(), {}
    for leaf in leaves(path, table):
        for n in range(int.from_bytes(data[leaf + 3 : leaf + 5])):
            cell = leaf + int.from_bytes(data[leaf + 8 + 2 * n : leaf + 10 + 2 * n])
            at = cell + (2 if data[cell] & 128 else 1)
            offsets[data[at]] = at
    return offsets


def messages(stored, topic="reading", after=0, until=10**9):
    return [json.loads(m.text) for page in stored.pages([topic], after, until) for m in page]


def continuing(sound, folder, name, earlier, shift):
    link = EarlierRecording(id=earlier.metadata.id, stay=earlier.stay, pseudonym="a", shift_s=shift)
    about = {"id": name, "start": earlier.metadata.time_of(shift)}
    seen = [BedsideObservation(id=1, t=-5, time=about["start"], observed="awake")]
    return copy_of(sound, folder, about=about, chart={"earlier": link, "observations": seen})
