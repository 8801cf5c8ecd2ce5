"""Copying a recording again, beside a server's copy that is damaged and stays in use meanwhile."""

import asyncio
import logging
from pathlib import Path

from ..runtime.threads import on_file
from ..storage.rows.database import StoreError
from .mirror import Mirror
from .protocol import ANSWER_SECONDS, Cursor, Rows
from .rows import has_more

log = logging.getLogger(__name__)


class Mending:
    def __init__(self, damaged: Mirror, attempt: int) -> None:
        self.damaged = damaged
        self._path = Path(f"{damaged.stored.db.path}.fresh-{attempt}")
        self._fresh: Mirror | None = None
        log.warning("the copy of recording %s is damaged, and is copied again", damaged.id)

    @property
    def cursor(self) -> Cursor:
        return self._fresh.cursor if self._fresh else Cursor(recording=self.damaged.id)

    async def add(self, rows: Rows) -> bool:
        """Returns whether more is needed. If not, the fresh copy takes the damaged one's place."""
        if self._fresh is None:
            await on_file(self._path, self._delete_leftovers, ANSWER_SECONDS)
            self._fresh = Mirror(self._path, rows, asyncio.get_running_loop())
        self._fresh.add(rows)
        await self._fresh.saver.until_saved()
        if not self._fresh.outbox.all_saved:
            raise StoreError("the fresh copy cannot be saved")
        if has_more(rows):
            return True
        writer = self._fresh.saver.close()
        if not await on_file(self._path, lambda: writer.join(ANSWER_SECONDS), ANSWER_SECONDS):
            raise StoreError("the fresh copy cannot be closed")
        self.damaged.replace_file(self._path)
        return False

    def abandon(self) -> None:
        if self._fresh:
            self._fresh.saver.close(give_up=True)

    def _delete_leftovers(self) -> None:
        """Of attempts that were broken off. They hold nothing that the daemon does not have."""
        try:
            for path in self._path.parent.glob(f"{self.damaged.stored.db.path.name}.fresh-*"):
                path.unlink(missing_ok=True)
        except OSError as error:
            raise StoreError(f"{self._path.name} cannot be made: {error.strerror}") from None
