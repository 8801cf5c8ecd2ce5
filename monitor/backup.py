"""Copying a data folder while it is being written. The copy is a data folder itself."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from .database import StoreError

_MARK = "backup-of-idos"
"""An empty file by which a backup is told from a folder that must not be overwritten."""


class Copied(NamedTuple):
    name: str
    outcome: str
    """`copied`, `unchanged`, or why it could not be copied."""


def back_up(folder: Path, target: Path) -> Iterator[Copied]:
    """Each file as it was at one moment. Files that have gone from `folder` stay in `target`."""
    files = sorted([*folder.glob("accounts.sqlite"), *folder.glob("recordings/*.sqlite")])
    if not files:
        raise StoreError(f"{folder} holds no recordings or accounts. Check --data-dir")
    _prepare(target)
    try:
        with FileLock(target / "backup.lock", blocking=False):
            for path in files:
                name = path.relative_to(folder)
                yield Copied(str(name), _update(path, target / name))
    except Timeout:
        raise StoreError(f"another backup is being written to {target}. Wait for it") from None


def no_longer_a_backup(folder: Path) -> None:
    """A backup that is being recorded into holds new data, which no later backup may overwrite."""
    with suppress(OSError):
        (folder / _MARK).unlink()


def _prepare(target: Path) -> None:
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        ours = [*target.glob("accounts.sqlite"), *target.glob("recordings/*.sqlite")]
        if ours and not (target / _MARK).exists():
            raise StoreError(f"{target} is a data folder that has been in use. Choose a new folder")
        (target / "recordings").mkdir(mode=0o700, exist_ok=True)
        (target / _MARK).touch()
    except OSError as error:
        raise StoreError(f"{target} cannot be used: {error.strerror}. Choose another") from None


def _update(path: Path, copy: Path) -> str:
    partial = copy.with_suffix(".partial")
    try:
        if (mark := path.with_suffix(".ended")).exists():
            copy.with_name(mark.name).touch()
        changed = path.stat().st_mtime_ns
        logged = Path(f"{path}-wal").exists()
        if not logged and copy.exists() and copy.stat().st_mtime_ns == changed:
            return "unchanged"
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600)
        _snapshot(path, partial)
        if not logged:
            os.utime(partial, ns=(changed, changed))
        partial.replace(copy)
    except (OSError, sqlite3.Error) as error:
        with suppress(OSError):
            partial.unlink()
        return getattr(error, "strerror", None) or str(error)
    return "copied"


def _snapshot(path: Path, copy: Path) -> None:
    with (
        closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as source,
        closing(sqlite3.connect(copy)) as target,
    ):
        source.backup(target)  # in one step, which is one read transaction and holds up no writer
        target.execute("PRAGMA journal_mode=DELETE")  # so that it opens from a read-only disk
        if target.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it is damaged")
