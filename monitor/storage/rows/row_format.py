"""A recording's tables, and how each version stores a row (docs/reference/recordings.md).

In the program a row is the same whatever the version: its key, then its columns, unpacked.

The keys of `meta`:
- `about`: a `RecordingMetadata`, and `chart`: a `RecordingState` (both in ../records.py);
- `memory`: what the processor has learned about the patient;
- `written`: the time of the last write, to within 30 s;
- `clock_step`: how far the computer's clock has been moved;
- `mirror` (whether the copy is complete) and `server_alarms`: only in a server's copy.

From version 2, messages are packed by packing.py and samples by sample_codec.py. Before that,
samples are little-endian float32. ../levels.py packs the table `level` in every version.

From version 3, each table's last column is `crc`. It is the signed CRC-32 of the table's name and
then every other column as stored, the key first. Text counts as UTF-8, and a number as a
little-endian float64. The key of a row of `meta` or `spare` is the CRC-32 of its `key`.
"""

import re
import sqlite3
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import chain
from zlib import crc32

import orjson

from ..records import AuditEntry, CareEvent
from .database import Row, Schema
from .packing import pack_message, unpack_message
from .sample_codec import pack_samples, unpack_each
from .trend_row import ROW, STATES

MESSAGE_TABLES = ("reading", "epoch")
_EEG_AND_ECG = ("eeg", "ecg")
_FIRST_LOGS = ("event", "audit", "link_audit")
LOG_TABLES = (*_FIRST_LOGS, "value", "level")
"""Their rows are numbered from 1, in the order in which they were made."""
DATA_TABLES = (*MESSAGE_TABLES, *_EEG_AND_ECG, *_FIRST_LOGS)
"""Every file has these. It gets an optional table only with that table's first row."""
KEPT_TWICE = ("about", "chart", "mirror")
"""These keys of `meta` say what the recording is, so the table `spare` has them too."""
PACKED_SINCE, CHECKED_SINCE = 2, 3

_KEPT_TABLE = re.compile(r"kept(0|[1-9][0-9]{0,3})")
_SAMPLE_COLUMNS = "start INTEGER PRIMARY KEY, t REAL, leads INTEGER, samples BLOB"
_OPTIONAL_LOGS = {
    "value": "number INTEGER PRIMARY KEY, t INTEGER, json TEXT",
    "level": "number INTEGER PRIMARY KEY, t INTEGER, samples BLOB",
}
_SIGNAL_COLUMNS = {
    "reading": "seq INTEGER PRIMARY KEY, state TEXT, json BLOB",
    "epoch": "seq INTEGER PRIMARY KEY, trend BLOB, json BLOB",
    **dict.fromkeys(_EEG_AND_ECG, _SAMPLE_COLUMNS),
}
_UNCHECKED_COLUMNS = {
    "meta": "key TEXT PRIMARY KEY, json TEXT",
    **_SIGNAL_COLUMNS,
    **dict.fromkeys(_FIRST_LOGS, "t INTEGER, json TEXT"),
}
_CHECKED_COLUMNS = {
    **dict.fromkeys(("meta", "spare"), "number INTEGER PRIMARY KEY, key TEXT, json TEXT"),
    **_SIGNAL_COLUMNS,
    **dict.fromkeys(_FIRST_LOGS, "number INTEGER PRIMARY KEY, t INTEGER, json TEXT"),
}
SCHEMA = Schema(3, {name: f"{columns}, crc INTEGER" for name, columns in _CHECKED_COLUMNS.items()})
SCHEMAS = {3: SCHEMA, 2: Schema(2, _UNCHECKED_COLUMNS), 1: Schema(1, _UNCHECKED_COLUMNS)}

ROW_ERRORS = (ValueError, TypeError, AttributeError, LookupError, ArithmeticError, struct.error)
"""What reading a damaged row may raise, since its columns can have any type."""
_pack, _pack_three = struct.Struct("<d").pack, struct.Struct("<3d").pack
_ROWS_A_STATEMENT = 200
"""A writer's thread must win the interpreter back after each statement, so they should be few."""


def kept_table(number: int) -> str:
    return f"kept{number}"


@lru_cache(256)
def holds_samples(table: str) -> bool:
    return table in _EEG_AND_ECG or bool(_KEPT_TABLE.fullmatch(table))


@lru_cache(256)
def is_optional(table: str) -> bool:
    """Its rows are packed and checked in a file of any version. Earlier releases pass it over."""
    return table in _OPTIONAL_LOGS or bool(_KEPT_TABLE.fullmatch(table))


def data_tables(db: sqlite3.Connection) -> list[str]:
    """Those that this file has."""
    found = db.execute("SELECT CAST(name AS BLOB) FROM sqlite_master WHERE name IS NOT NULL")
    names = (name.decode(errors="replace") for (name,) in found)
    return [*DATA_TABLES, *filter(is_optional, names)]


def insert(db: sqlite3.Connection, version: int, table: str, rows: Iterable[Row]) -> None:
    """A row replaces one with the same key. Those of `meta` are given as (key, json)."""
    if is_optional(table):
        version, columns = CHECKED_SINCE, _OPTIONAL_LOGS.get(table, _SAMPLE_COLUMNS)
        db.execute(f"CREATE TABLE IF NOT EXISTS {table} ({columns}, crc INTEGER)")
    if table == "meta" and version >= CHECKED_SINCE:
        # A number that follows from the key needs no index, which could be damaged too.
        rows = [(crc32(key.encode()), key, text) for key, text in rows]
        insert(db, version, "spare", [row for row in rows if row[1] in KEPT_TWICE])
    stored = [_as_stored(version, table, row) for row in rows]
    for first in range(0, len(stored), _ROWS_A_STATEMENT):
        part = stored[first : first + _ROWS_A_STATEMENT]
        db.execute(_statement(version, table, len(part), len(part[0])), [*chain(*part)])


@lru_cache(256)
def row_reader(version: int, table: str, *, heads: bool) -> Callable[[Row], Row | None]:
    """For `SELECT rowid, *`, with text as bytes. A damaged row gives None or one of ROW_ERRORS.

    With `heads`, the last column is left out, which saves unpacking it. Without, packed samples
    stay packed, for `with_samples`.
    """
    version = CHECKED_SINCE if is_optional(table) else version
    has_key_column = version >= CHECKED_SINCE or table in _SIGNAL_COLUMNS
    unpacked, name = _unpacker(version, table, heads=heads), crc32(table.encode())

    def unchecked(found: Row) -> Row | None:
        row = unpacked((found[0], *found[2:]) if has_key_column else found)
        if not _is_well_formed(version, table, row):
            return None
        return with_samples(version, table, [row])[0] and row[:-1] if heads else row

    def checked(found: Row) -> Row | None:
        row = found[:1] + found[2:-1]
        return unpacked(row) if found[-1] == _check_value(name, row) else None

    # As `checked`, in half the time, for the tables that have a row for each second.
    def checked_reading(found: Row) -> Row | None:
        key, _, state, text, crc = found
        if crc32(text, crc32(state, crc32(_pack(key), name))) != crc & 0xFFFFFFFF:
            return None
        return (
            (key, state.decode()) if heads else (key, state.decode(), unpack_message(text).decode())
        )

    def checked_samples(found: Row) -> Row | None:
        start, _, t, leads, samples, crc = found
        if crc32(samples, crc32(_pack_three(start, t, leads), name)) != crc & 0xFFFFFFFF:
            return None
        return (start, t, leads) if heads else (start, t, leads, samples)

    if version < CHECKED_SINCE:
        return unchecked
    return (
        checked_samples
        if holds_samples(table)
        else checked_reading
        if table == "reading"
        else checked
    )


def with_samples(version: int, table: str, rows: Sequence[Row]) -> Sequence[Row | None]:
    """Whole rows from `row_reader`, with any samples unpacked, or None where those are damaged."""
    if not holds_samples(table) or (version < PACKED_SINCE and not is_optional(table)):
        return rows
    return [
        None if samples is None or len(samples) % (4 * row[2]) else (*row[:3], samples)
        for row, samples in zip(rows, unpack_each([row[3] for row in rows]), strict=True)
    ]


def _as_stored(version: int, table: str, row: Row) -> Row:
    if version >= PACKED_SINCE and table in MESSAGE_TABLES:
        row = *row[:2], pack_message(row[2])
    elif version >= PACKED_SINCE and holds_samples(table):
        row = *row[:3], pack_samples(row[3], row[2])
    return (*row, _check_value(crc32(table.encode()), row)) if version >= CHECKED_SINCE else row


def _unpacker(version: int, table: str, *, heads: bool) -> Callable[[Row], Row]:
    if heads and version >= CHECKED_SINCE:
        return lambda row: row[:-1]
    if table == "level" or holds_samples(table):
        return tuple
    text = (
        unpack_message if version >= PACKED_SINCE and table in MESSAGE_TABLES else bytes.__bytes__
    )
    if table in ("reading", "meta", "spare"):
        return lambda row: (row[0], row[1].decode(), text(row[2]).decode())
    return lambda row: (row[0], row[1], text(row[2]).decode())


def _check_value(crc: int, row: Row) -> int:
    """`crc` is that of the table's name."""
    for value in row:
        kind = type(value)
        crc = crc32(
            value if kind is bytes else value.encode() if kind is str else _pack(value), crc
        )
    return crc - (crc >> 31 << 32)  # as a signed number, which SQLite keeps in four bytes


def _is_well_formed(version: int, table: str, row: Row) -> bool:
    """All that can be asked of a row without a check value. It may also raise an error."""
    if holds_samples(table):
        start, t, leads, samples = row
        has_types = (type(t), type(leads), type(samples)) == (float, int, bytes)
        is_whole = version >= PACKED_SINCE or len(samples) % (4 * leads) == 0
        return has_types and start >= 0 and leads > 0 and is_whole
    key, second, text = row
    if table in LOG_TABLES:
        (CareEvent if table == "event" else AuditEntry).model_validate_json(text)
        return type(second) is int and second >= 0
    content = orjson.loads(text)
    if table == "reading":
        return content["seq"] == key and second in STATES and content["state"] == second
    if table == "epoch":
        return content["seq"] == key and len(second) == ROW.itemsize
    return True


@lru_cache(64)
def _statement(version: int, table: str, rows: int, columns: int) -> str:
    marks = ",".join([f"({','.join('?' * columns)})"] * rows)
    if version < CHECKED_SINCE and table in LOG_TABLES:
        return f"INSERT OR REPLACE INTO {table}(rowid, t, json) VALUES {marks}"
    if version < CHECKED_SINCE and table == "meta":
        # Replacing would write a page of the index too, every second.
        return f"INSERT INTO meta VALUES {marks} ON CONFLICT(key) DO UPDATE SET json=excluded.json"
    return f"INSERT OR REPLACE INTO {table} VALUES {marks}"
