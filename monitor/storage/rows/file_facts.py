"""What can be told of a recording's file from the outside."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from .database import log_of

_HEADER = b"SQLite format 3\0"
_JOURNAL_BYTES, _NO_LOG = slice(18, 20), b"\1\1"


def is_backup(path: Path) -> bool:
    """A bed's own file has a write-ahead log, and a backup or a salvaged copy has none.

    Do not ask while this program has the file open: closing it here would drop SQLite's locks.
    """
    try:
        with path.open("rb") as file:
            header = file.read(_JOURNAL_BYTES.stop)
    except OSError:
        return False
    return header.startswith(_HEADER) and header[_JOURNAL_BYTES] == _NO_LOG


def modified_at(path: Path) -> float:
    """0 if it is gone. A reader makes an empty log, which does not count."""
    times = [0.0]
    for each in (path, log_of(path)):
        with suppress(OSError):
            if (found := each.stat()).st_size or each == path:
                times.append(found.st_mtime)
    return max(times)


def created_at(path: Path) -> float:
    """Its name has the second. Within that second, the file's own time may say more."""
    modified = modified_at(path)
    try:
        named = datetime.strptime(path.name[:15], "%Y%m%d-%H%M%S").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return modified
    return min(max(modified, named), named + 1)
