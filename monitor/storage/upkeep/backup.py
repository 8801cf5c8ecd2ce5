"""Copying a data folder while it is being written. The copy is a data folder itself."""

import os
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import FileLock, Timeout
from pydantic import AwareDatetime, BaseModel

from ..copying import take_snapshot
from ..recording_file import end_mark
from ..rows.database import SQLITE_ERRORS, StoreError, log_of, open_existing
from .checking import Findings, examine, stores_in

_MARK = "backup-of-idos"
"""Tells a backup from a folder that must not be overwritten. It holds the source's path."""
_LAST_BACKUP = "last-backup.json"


class LastBackup(BaseModel):
    """Kept in the data folder, for `idos doctor`."""

    version: int = 1
    time: AwareDatetime
    target: Path
    failed: int


class CopyResult(NamedTuple):
    name: str
    outcome: Literal["copied", "unchanged", "failed"]
    cause: str = ""


def back_up(folder: Path, target: Path) -> Iterator[CopyResult]:
    """Each file as it was at one moment. Files that have gone from `folder` stay in `target`."""
    files = stores_in(folder)
    if not files:
        raise StoreError(f"{folder} holds no recordings or accounts. Check --data-dir")
    _prepare(folder, target)
    failed = 0
    try:
        with FileLock(target / "backup.lock", blocking=False):
            for path in files:
                name = path.relative_to(folder)
                try:
                    yield CopyResult(
                        str(name), "copied" if _update(path, target / name) else "unchanged"
                    )
                except (*SQLITE_ERRORS, OSError, StoreError) as error:
                    failed += 1
                    yield CopyResult(
                        str(name), "failed", getattr(error, "strerror", None) or str(error)
                    )
    except Timeout:
        raise StoreError(f"another backup is being written to {target}. Wait for it") from None
    done = LastBackup(time=datetime.now(UTC), target=target.resolve(), failed=failed)
    with suppress(OSError, ValueError):  # the disk may be full or read-only
        (folder / _LAST_BACKUP).write_text(done.model_dump_json(), "utf-8")


def last_backup(folder: Path) -> LastBackup | None:
    try:
        return LastBackup.model_validate_json((folder / _LAST_BACKUP).read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def is_backup_folder(folder: Path) -> bool:
    return (folder / _MARK).exists()


def no_longer_a_backup(folder: Path) -> None:
    """A backup that is being recorded into holds new data, which no later backup may overwrite."""
    with suppress(OSError):
        (folder / _MARK).unlink()


def _prepare(folder: Path, target: Path) -> None:
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        ours = stores_in(target)
        if ours and not is_backup_folder(target):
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
    changed, in_use = path.stat().st_mtime_ns, log_of(path).exists()
    if not in_use and copy.exists() and copy.stat().st_mtime_ns == changed:
        return False
    partial = copy.with_suffix(".partial")
    try:
        take_snapshot(path, partial)
        new = examine(partial, copy_of=path)
        if new.problems:
            _keep_damaged(partial, copy, new)
            raise StoreError("it is damaged. `idos check` says what is lost")
        if _holds_more(copy, new):
            _keep_beside(partial, copy)
            raise StoreError("it holds less than its earlier copy")
        if not in_use:
            os.utime(partial, ns=(changed, changed))
        partial.replace(copy)
    finally:
        partial.unlink(missing_ok=True)
    return True


def _keep_damaged(snapshot: Path, copy: Path, new: Findings) -> None:
    """It becomes the copy only if there is none, or if that has the very same damage."""
    if not new.sound_rows:  # accounts, a side store, or a recording of which nothing can be read
        is_best = False
    elif copy.exists():
        old = examine(copy)
        grown = all(new.sound_rows.get(name, 0) >= rows for name, rows in old.sound_rows.items())
        is_best = old.problems == new.problems and grown
    else:
        is_best = True
    if is_best:
        snapshot.replace(copy)
    else:
        _keep_beside(snapshot, copy)


def _keep_beside(snapshot: Path, copy: Path) -> None:
    beside = Path(f"{copy}.damaged")
    if not beside.exists() or beside.stat().st_size <= snapshot.stat().st_size:
        snapshot.replace(beside)


def _holds_more(copy: Path, new: Findings) -> bool:
    """A recording's rows only ever grow in number."""
    try:
        with closing(open_existing(copy)) as db:
            return any(
                db.execute(f"SELECT count(*) FROM {table}").fetchone()[0] > rows
                for table, rows in new.sound_rows.items()
            )
    except SQLITE_ERRORS:  # there is none yet, or it is itself damaged
        return False
