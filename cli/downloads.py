"""Noting in a recording's audit log that a command has read it."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import report

if TYPE_CHECKING:
    from ..monitor.storage.recording_file import StoredRecording


def audit_download(recording: "StoredRecording", folder: Path, command: str, kind: str) -> None:
    """A disk that is full or read-only must not keep anybody from rescuing a recording."""
    from ..monitor.storage.rows.database import StoreError
    from ..monitor.storage.side_store import note_download
    from ..monitor.storage.upkeep.backup import is_backup_folder

    if is_backup_folder(folder):  # it must stay equal to its source, or the next backup fails
        return
    try:
        note_download(recording, f"{_system_user()} (idos {command})", "export", kind)
    except StoreError as error:
        report("warning", f"this use of the recording is not in the audit log: {error}")


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # in a container, the user may have no name
        return "unknown"
