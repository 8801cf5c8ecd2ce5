"""The data folder: a file for each recording."""

import hashlib
import logging
import re
import shutil
import time
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import BaseFileLock, FileLock, Timeout

from ..clock import steady
from ..names import ID_PATTERN
from .database import Database, StoreError
from .recording_file import SCHEMA, StoredRecording

_NEARLY_FULL_BYTES = 1 << 30

log = logging.getLogger(__name__)


class LastFound(NamedTuple):
    """What the folder says of a bed when the program starts."""

    stored: StoredRecording | None = None
    """The bed's newest recording. Of an `unreadable` one, only the `meta` table can be used."""
    flaw: Literal["unreadable", "backup"] | None = None
    """Why it cannot be resumed. An unreadable file may be this bed's, even if `stored` is None."""


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._recordings = folder / "recordings"
        self._reported: set[Path] = set()
        self.known: set[str] = set()
        """Recordings that have been seen here, for when the disk cannot be asked."""
        self.free_bytes: int | None = None
        """As of the last `look_at_disk`."""

    def path(self, identifier: str) -> Path:
        return self._recordings / f"{identifier}.sqlite"

    def claim(self, bed: str) -> BaseFileLock:
        """Keep other programs from recording this bed here, until released or until we end."""
        locks = self.folder / "locks"
        lock = FileLock(locks / hashlib.sha256(bed.encode()).hexdigest()[:16], thread_local=False)
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            locks.mkdir(exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise StoreError(
                f"another program is recording bed {bed} in {self.folder}. Stop it, or use "
                "another --data-dir"
            ) from None
        except OSError as error:
            raise StoreError(
                f"{self.folder} cannot be used: {error.strerror}. Choose another --data-dir"
            ) from None
        return lock

    def find(self, identifier: str) -> StoredRecording | None:
        if not re.fullmatch(ID_PATTERN, identifier) or not self.path(identifier).exists():
            return None
        return StoredRecording.read(Database(self.path(identifier), SCHEMA))

    def all(self) -> list[StoredRecording]:
        """Newest first. A file that cannot be read is reported once, and left as it is."""
        found = []
        for path in self._recordings.glob("*.sqlite"):
            self.known.add(path.stem)
            try:
                found.append(StoredRecording.read(Database(path, SCHEMA)))
            except StoreError as error:
                if path not in self._reported:
                    log.error("%s", error)
                    self._reported.add(path)
        return sorted(found, key=lambda recording: recording.metadata.created, reverse=True)

    @cached_property
    def newest_at_start(self) -> dict[str, StoredRecording]:
        """Each bed's newest recording, looked up once for all beds."""
        return {recording.metadata.bed: recording for recording in reversed(self.all())}

    def last_of(self, bed: str) -> LastFound:
        return LastFound(self.newest_at_start.get(bed))

    @property
    def nearly_full(self) -> bool:
        return self.free_bytes is not None and self.free_bytes < _NEARLY_FULL_BYTES

    def look_at_disk(self) -> None:
        try:
            self.free_bytes = shutil.disk_usage(self.folder).free
        except OSError:
            self.free_bytes = None  # the writes then fail, which has its own alarm

    def delete_older_than(self, days: float, keep: Collection[str]) -> None:
        """Delete the recordings that ended so long ago. One that goes on is never touched."""
        now = min(time.time(), steady())  # a clock that is put forward must delete nothing
        for recording in self.all():
            ended = recording.state.ended
            expired = ended and now - ended.timestamp() > days * 86400
            if expired and recording.metadata.id not in keep:
                try:
                    for suffix in ("", "-wal", "-shm"):
                        Path(f"{recording.db.path}{suffix}").unlink(missing_ok=True)
                    log.warning("deleted recording %s after %g days", recording.metadata.id, days)
                except OSError as error:
                    log.error("cannot delete recording %s: %s", recording.metadata.id, error)
