"""The data folder: a file for each recording."""

import hashlib
import logging
import re
import shutil
from collections.abc import Callable, Collection
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from filelock import BaseFileLock, FileLock, Timeout

from ..names import ID_PATTERN
from .last_found import FoundAtStart, LastFound
from .recording_file import StoredRecording
from .rows.damage_log import note_unreadable
from .rows.database import StoreError
from .rows.sound_rows import SoundRows
from .upkeep.retention import delete_expired

_T = TypeVar("_T")
_NEARLY_FULL_BYTES = 1 << 30

log = logging.getLogger(__name__)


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
        lock = FileLock(path := self._lock_file(bed), thread_local=False)
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.parent.mkdir(exist_ok=True)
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

    def is_claimed(self, bed: str) -> bool:
        try:
            if (path := self._lock_file(bed)).exists():
                FileLock(path).acquire(blocking=False).lock.release()
        except Timeout:
            return True
        return False

    def _lock_file(self, bed: str) -> Path:
        return self.folder / "locks" / hashlib.sha256(bed.encode()).hexdigest()[:16]

    def find(self, identifier: str) -> StoredRecording | None:
        if not re.fullmatch(ID_PATTERN, identifier) or not self.path(identifier).exists():
            return None
        try:
            return StoredRecording.read(SoundRows(self.path(identifier)))
        except StoreError:
            note_unreadable(self.path(identifier))
            raise

    def all(self) -> list[StoredRecording]:
        """Newest first. A file that cannot be read is reported once, and left as it is."""
        return self.describe_each(lambda recording: recording)

    def describe_each(self, describe: Callable[[StoredRecording], _T]) -> list[_T]:
        """Like `all`. A file that fails while it is being described is left out too."""
        found: list[tuple[datetime, _T]] = []
        for path in self._recordings.glob("*.sqlite"):
            self.known.add(path.stem)
            try:
                recording = StoredRecording.read(SoundRows(path))
                found.append((recording.metadata.created, describe(recording)))
            except StoreError as error:
                if path not in self._reported:
                    log.error("%s", error)
                    self._reported.add(path)
        return [each for _, each in sorted(found, key=lambda pair: pair[0], reverse=True)]

    @cached_property
    def at_start(self) -> FoundAtStart:
        """Looked up once for all beds, before any of them writes."""
        return FoundAtStart(self._recordings, self.all)

    def last_of(self, bed: str) -> LastFound:
        return self.at_start.last_of(bed)

    @property
    def nearly_full(self) -> bool:
        return self.free_bytes is not None and self.free_bytes < _NEARLY_FULL_BYTES

    def look_at_disk(self) -> None:
        try:
            self.free_bytes = shutil.disk_usage(self.folder).free
        except OSError:
            self.free_bytes = None  # the writes then fail, which has its own alarm

    def delete_older_than(self, days: float, keep: Collection[str]) -> None:
        delete_expired([each for each in self.all() if each.metadata.id not in keep], days)
