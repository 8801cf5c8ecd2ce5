"""Copying a data folder while it is being written. The copy is a data folder itself."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import FileLock, Timeout

from .database import StoreError, open_existing
from .recording_file import end_mark

_MARK = "backup-of-idos"
"""Tells a backup from a folder that must not be overwritten. It holds the source's path."""
_ONLY_GROWING = ("reading", "epoch", "eeg", "ecg", "event", "audit")


class CopyResult(NamedTuple):
    name: str
    outcome: Literal["copied", "unchanged", "failed"]
    cause: str = ""


def back_up(folder: Path, target: Path) -> Iterator[CopyResult]:
    """Each file as it was at one moment. Files that have gone from `folder` stay in `target`."""
    files = _stores_in(folder)
    if not files:
        raise StoreError(f"{folder} holds no recordings or accounts. Check --data-dir")
    _prepare(folder, target)
    try:
        with FileLock(target / "backup.lock", blocking=False):
            for path in files:
                name = path.relative_to(folder)
                try:
                    yield CopyResult(
                        str(name), "copied" if _update(path, target / name) else "unchanged"
                    )
                except (OSError, sqlite3.Error) as error:
                    yield CopyResult(
                        str(name), "failed", getattr(error, "strerror", None) or str(error)
                    )
    except Timeout:
        raise StoreError(f"another backup is being written to {target}. Wait for it") from None


def no_longer_a_backup(folder: Path) -> None:
    """A backup that is being recorded into holds new data, which no later backup may overwrite."""
    with suppress(OSError):
        (folder / _MARK).unlink()


def _prepare(folder: Path, target: Path) -> None:
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        ours = _stores_in(target)
        if ours and not (target / _MARK).exists():
            raise StoreError(f"{target} is a data folder that has been in use. Choose a new folder")
        (target / "recordings").mkdir(mode=0o700, exist_ok=True)
        source = os.fsencode(folder.resolve())
        if not ours:
            (target / _MARK).write_bytes(source)
        elif (target / _MARK).read_bytes() != source:
            raise StoreError(f"{target} is the backup of another data folder. Choose a new folder")
    except OSError as error:
        raise StoreError(f"{target} cannot be used: {error.strerror}. Choose another") from None


def _update(path: Path, copy: Path) -> bool:
    """False if the copy was up to date."""
    if (mark := end_mark(path)).exists():
        copy.with_name(mark.name).touch()
    changed, in_use = path.stat().st_mtime_ns, Path(f"{path}-wal").exists()
    if not in_use and copy.exists() and copy.stat().st_mtime_ns == changed:
        return False
    partial = copy.with_suffix(".partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600)
        with (
            closing(open_existing(path, writing=True)) as source,
            closing(open_existing(partial, writing=True)) as target,
        ):
            source.backup(target)  # in one step: one read transaction, which holds up no writer
            target.execute("PRAGMA journal_mode=DELETE")  # so that it opens from a read-only disk
            if target.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("it is damaged")
            new = _extent(target)
        if not new or any(new.get(table, -1) < rows for table, rows in _held_in(copy).items()):
            raise sqlite3.DatabaseError("it is empty, or holds less than its earlier copy")
        if not in_use:
            os.utime(partial, ns=(changed, changed))
        partial.replace(copy)
    finally:
        partial.unlink(missing_ok=True)
    return True


def _stores_in(folder: Path) -> list[Path]:
    return sorted([*folder.glob("accounts.sqlite"), *folder.glob("recordings/*.sqlite")])


def _extent(db: sqlite3.Connection) -> dict[str, int]:
    """Each table, with its number of rows where that can never fall."""
    tables = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='table'")]
    return {
        name: db.execute(f"SELECT count(*) FROM {name}").fetchone()[0]
        if name in _ONLY_GROWING
        else 0
        for name in tables
    }


def _held_in(copy: Path) -> dict[str, int]:
    try:
        with closing(open_existing(copy)) as db:
            return _extent(db)
    except sqlite3.Error:  # there is none yet, or it is itself damaged
        return {}
