"""Finding all that is damaged in a file. It changes nothing, and holds up no writer."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from ..recording_file import StoredRecording
from ..rows.database import ACCOUNTS_FILE, SQLITE_ERRORS, Row, StoreError, open_existing
from ..rows.row_format import CHECKED_SINCE, MESSAGE_TABLES, data_tables
from ..rows.sound_rows import SoundRows, forced_reader
from ..rows.table_scan import TableScan
from ..side_store import SIDE_SUFFIX, SideStore

_MAX_NAMED_STRETCHES = 3
_CONTENTS = {
    "reading": "readings",
    "epoch": "epochs",
    "eeg": "EEG",
    "ecg": "ECG",
    "event": "care events",
    "audit": "audit entries",
    "link_audit": "the server's audit entries",
    "value": "scores or doses",
    "level": "noise or light",
}


@dataclass(slots=True)
class Findings:
    problems: list[str] = field(default_factory=list)
    """In words. A sound file has none."""
    sound_rows: dict[str, int] = field(default_factory=dict)


def stores_in(folder: Path) -> list[Path]:
    patterns = ACCOUNTS_FILE, "recordings/*.sqlite", f"recordings/*{SIDE_SUFFIX}"
    return sorted(path for pattern in patterns for path in folder.glob(pattern))


def examine(path: Path, copy_of: Path | None = None) -> Findings:
    """A file's name says what it holds. For a copy under another name, give the original."""
    original = copy_of or path
    if original.name == ACCOUNTS_FILE:
        return _examine_accounts(path)
    return _examine_side_store(path) if original.suffix == SIDE_SUFFIX else _examine_recording(path)


def _examine_side_store(path: Path) -> Findings:
    try:
        return Findings(sound_rows=SideStore(path).count_rows())
    except StoreError as error:
        return Findings([f"{str(error).replace(path.name, 'it', 1)}. It has scores and downloads"])


def _examine_accounts(path: Path) -> Findings:
    try:
        with closing(open_existing(path)) as db:
            tables = db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
            verdict = db.execute("PRAGMA integrity_check(1)").fetchone()[0]
    except SQLITE_ERRORS as error:
        return Findings([f"it cannot be read: {error}"])
    if not tables:
        return Findings(["it is empty: all accounts and tokens are lost"])
    return Findings([] if verdict == "ok" else ["it is damaged: accounts or tokens may be lost"])


def _examine_recording(path: Path) -> Findings:
    findings = Findings()
    try:
        StoredRecording.read(SoundRows(path))
    except StoreError as error:
        findings.problems.append(str(error).replace(path.name, "it", 1))
    if (file := forced_reader(path)) is None:
        findings.problems.append("its description is lost, so none of it can be used")
        return findings
    try:
        with file.opened() as (db, version):
            for table in ("meta", "spare") if version >= CHECKED_SINCE else ("meta",):
                if _Survey(db, version, table).stretches:
                    findings.problems.append(f"a row of its description (`{table}`) is damaged")
            for table in data_tables(db):
                survey = _Survey(db, version, table)
                findings.sound_rows[table] = survey.sound_rows
                if survey.stretches:
                    contents = _CONTENTS.get(table, f"the kept channel `{table}`")
                    findings.problems.append(f"lost: {contents} {survey.in_words()}")
        if not findings.problems and file.query("PRAGMA quick_check(1)") != [("ok",)]:
            findings.problems.append("its structure is damaged, so rows may be lost")
    except StoreError as error:
        findings.problems.append(str(error).replace(path.name, "it", 1))
    return findings


class _Survey:
    """Of one table."""

    def __init__(self, db: sqlite3.Connection, version: int, table: str) -> None:
        self.sound_rows = 0
        self.stretches: dict[float, float | None] = {}
        """The times of the sound rows before and behind each damaged place."""
        self._t = 0.0
        for row in TableScan(db, version, table, self._note, heads=True).each():
            self.sound_rows += 1
            t = _time_of(table, row)
            if self._t in self.stretches and self.stretches[self._t] is None:
                self.stretches[self._t] = t
            self._t = t

    def in_words(self) -> str:
        named = [
            f"after {_clock(a)}" if b is None else f"between {_clock(a)} and {_clock(b)}"
            for a, b in list(self.stretches.items())[:_MAX_NAMED_STRETCHES]
        ]
        more = len(self.stretches) - len(named)
        return ", ".join(named) + (f", and in {more} more place(s)" if more else "")

    def _note(self, _table: str, _key: int | None) -> None:
        self.stretches[self._t] = None


def _time_of(table: str, row: Row) -> float:
    if table in MESSAGE_TABLES:
        return row[0]
    return 0 if table in ("meta", "spare") else max(0, row[1])


def _clock(seconds: float) -> str:
    """Since the recording's start. A row without a check value can have any time."""
    return str(timedelta(seconds=round(seconds))) if 0 <= seconds < 1e9 else "an unknown time"
