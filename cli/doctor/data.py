"""Checks of the data folder: its disk, its accounts and its last backup."""

import os
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ...monitor.config import Ward
from ...monitor.storage.archive import Archive
from ...monitor.storage.rows.database import StoreError
from ...monitor.storage.upkeep.backup import is_backup_folder, last_backup
from ...monitor.storage.upkeep.checking import stores_in
from ...server.auth.accounts import Accounts
from ...server.auth.guard import is_loopback
from ...server.auth.roles import Person
from ..options import DEFAULT_HOST
from .finding import Finding

_BYTES_A_BED_AND_DAY = 260e6
"""That of an ICU recording at 512 Hz, in docs/reference/figures.md."""
_ENOUGH_DAYS = 7
_BACKUP_INTERVAL = timedelta(hours=36)
"""A day, and some time for a backup that was late."""


def check_disk(ward: Ward, archive: Archive) -> Iterator[Finding]:
    folder = archive.folder.absolute()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=existing, buffering=0) as file:
            file.write(bytes(4096))
            os.fsync(file.fileno())
        archive.free_bytes = free = shutil.disk_usage(existing).free
        unwritable = existing == folder and _unwritable_in(folder)
    except OSError as error:
        remedy = "Run this as the user who runs the monitor, and give that user the folder"
        yield Finding("problem", f"{folder} cannot be written: {error.strerror}", remedy)
        return
    if unwritable:
        text = f"the owner of the data folder cannot write to {unwritable}"
        quoted = shlex.quote(str(folder))
        yield Finding("problem", text, f"Run: chown -R --reference={quoted} {quoted}")
    beds = max(1, len(ward.beds) + len(ward.remote_beds))
    days = free / beds / _BYTES_A_BED_AND_DAY
    text = f"{folder} has {free / 1e9:.1f} GB free, about {days:,.0f} days for {beds} bed(s)"
    if archive.nearly_full or days < _ENOUGH_DAYS:
        remedy = "Make room, use a larger disk, or set retention_days in ward.toml"
        yield Finding("problem" if archive.nearly_full else "warning", text, remedy)
    else:
        yield Finding("ok", text)


def _unwritable_in(folder: Path) -> Path | None:
    """Root can write to all, so it also looks for what a command that it ran has left behind."""
    owner = folder.stat().st_uid
    for path in (*stores_in(folder), *folder.glob("recordings"), *folder.glob("locks/*")):
        with suppress(FileNotFoundError):
            if (owner and path.stat().st_uid == 0) or not os.access(path, os.W_OK):
                return path
    return None


def check_accounts(ward: Ward, folder: Path) -> Iterator[Finding]:
    accounts = Accounts(folder)
    add = f"Run: idos user add NAME --role admin --data-dir {shlex.quote(str(folder))}"
    try:
        people = [Person.with_role(*user) for user in accounts.users()]
        needs_login = accounts.credentials().needs_login
    except (StoreError, OSError) as error:
        yield Finding("problem", str(error), f"Restore {accounts.path} from a backup")
        return
    if not needs_login and is_loopback(ward.host or DEFAULT_HOST):
        yield Finding("ok", "there are none: only this computer is served, without a login")
    elif not people:
        yield Finding("problem", "there are none, so nobody can log in", add)
    elif not any(person.may("care") for person in people):
        yield Finding("problem", "nobody may acknowledge an alarm", add)
    elif not any(person.may("manage_accounts") for person in people):
        yield Finding("warning", "there is no admin, so nobody can blind a recording", add)
    else:
        yield Finding("ok", f"{len(people)} account(s) and {len(accounts.tokens())} token(s)")


def check_backup(folder: Path) -> Iterator[Finding]:
    schedule = "Run `idos backup DIR` each day, as deploy/idos-backup.timer does"
    if (last := last_backup(folder)) is None:
        yield Finding("warning", "no backup of this data folder is known", schedule)
        return
    age = datetime.now(UTC) - last.time
    text = f"{age / timedelta(hours=1):,.0f} h ago, to {last.target}"
    if last.failed:
        remedy = "Run `idos backup` again to see why, and `idos check` for damage"
        yield Finding("problem", f"{text}, but {last.failed} file(s) failed", remedy)
    elif age > _BACKUP_INTERVAL:
        yield Finding("problem", text, f"{schedule}. Its log: journalctl -u idos-backup")
    elif not is_backup_folder(last.target):
        remedy = "Mount its disk, or make a new backup"
        yield Finding("warning", f"{text}, where it cannot be found", remedy)
    elif last.target.stat().st_dev == folder.stat().st_dev:
        yield Finding("warning", f"{text}, on the disk of the data", "Back up to another disk")
    else:
        yield Finding("ok", text)
