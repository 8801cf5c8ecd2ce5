"""What a data folder says of each bed when the program starts."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from .recording_file import StoredRecording
from .records import RecordingMetadata
from .resuming import check_resumable
from .rows.database import StoreError, log_of
from .rows.file_facts import created_at, is_backup, modified_at
from .rows.sound_rows import forced_reader

_DAY_SECONDS = 86400

log = logging.getLogger(__name__)


class LastFound(NamedTuple):
    stored: StoredRecording | None = None
    """The bed's newest recording. Of an `unreadable` one, only the `meta` table can be used."""
    flaw: Literal["unreadable", "backup"] | None = None
    """Why it cannot be resumed. An unreadable file may be this bed's, even if `stored` is None."""


class _Newest(NamedTuple):
    created: float
    written: float
    found: LastFound


class _FileTimes(NamedTuple):
    created: float
    modified: float


class FoundAtStart:
    def __init__(self, folder: Path, readable: Callable[[], list[StoredRecording]]) -> None:
        paths = set(folder.glob("*.sqlite"))
        backups = set(filter(is_backup, paths))
        for path in backups:
            _set_aside_foreign_log(path)
        self._newest: dict[str, _Newest] = {}
        self._of_unknown_bed: list[_FileTimes] = []
        for stored in readable():
            paths.discard(stored.db.path)
            self._add(
                stored.metadata, LastFound(stored, "backup" if stored.db.path in backups else None)
            )
        for path in paths:
            stored = StoredRecording.what_is_left(path)
            if about := stored.metadata if stored else _metadata_left_in(path):
                self._add(about, LastFound(stored, "unreadable"))
            else:
                self._of_unknown_bed.append(_FileTimes(created_at(path), modified_at(path)))

    @property
    def by_bed(self) -> dict[str, LastFound]:
        """Of the beds that a file names. Nothing has been tried for whether it can be resumed."""
        return {bed: newest.found for bed, newest in self._newest.items()}

    def may_have_lost_its_newest(self, bed: str) -> bool:
        """Whether a file that names no bed may be this bed's newest. It does not use the disk."""
        if newest := self._newest.get(bed):
            known_until = max(newest.created, newest.written)
            return any(file.created > known_until for file in self._of_unknown_bed)
        return any(time.time() - file.modified < _DAY_SECONDS for file in self._of_unknown_bed)

    def last_of(self, bed: str) -> LastFound:
        if self.may_have_lost_its_newest(bed):
            return LastFound(None, "unreadable")
        stored, flaw = self.by_bed.get(bed, LastFound())
        if stored and flaw != "unreadable" and not stored.state.ended:
            try:
                check_resumable(stored.db)
            except StoreError as error:
                log.error("%s", error)
                return LastFound(stored, "unreadable")
        return LastFound(stored, flaw)

    def _add(self, about: RecordingMetadata, found: LastFound) -> None:
        created = written = about.created.timestamp()
        if stored := found.stored:
            written = stored.written_at()
            if stored.db.met_damage:  # or the loss of this one row would keep it from resuming
                stored.meta.setdefault("written", repr(written))
        if about.bed not in self._newest or created > self._newest[about.bed].created:
            self._newest[about.bed] = _Newest(created, written, found)


def _metadata_left_in(path: Path) -> RecordingMetadata | None:
    with suppress(KeyError, ValueError):
        if file := forced_reader(path):
            return RecordingMetadata.model_validate_json(file.meta()["about"])
    return None


def _set_aside_foreign_log(backup: Path) -> None:
    """It is that of the file which the backup replaced, and SQLite would mix the two."""
    with suppress(OSError):
        log_of(backup).rename(f"{backup}-wal.before-restoring")
