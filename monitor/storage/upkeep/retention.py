"""Deleting old recordings."""

import logging
import time
from collections.abc import Iterable

from ...clock import steady
from ..recording_file import StoredRecording

_DAY_SECONDS = 86400

log = logging.getLogger(__name__)


def delete_expired(recordings: Iterable[StoredRecording], days: float) -> None:
    now = min(time.time(), steady())  # a clock that is put forward must delete nothing
    for recording in recordings:
        if ended := recording.state.ended:
            expired = now - ended.timestamp() > days * _DAY_SECONDS
        else:  # for a day it could still resume
            expired = now - recording.written_at() > max(1, days) * _DAY_SECONDS
        if expired:
            _delete(recording, days)


def _delete(recording: StoredRecording, days: float) -> None:
    path = recording.db.path
    try:
        # With its log, its end mark, its side store, and any damaged copy that was set aside.
        for each in sorted(path.parent.glob(f"{path.stem}.*")):
            each.unlink(missing_ok=True)
        log.warning("deleted recording %s after %g days", recording.metadata.id, days)
    except OSError as error:
        log.error("cannot delete recording %s: %s", recording.metadata.id, error)
