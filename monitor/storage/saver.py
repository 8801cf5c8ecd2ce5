"""Saving a recording's rows, and publishing their messages once they are on disk."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .. import clock
from ..messages import Message
from ..runtime.threads import post
from .outbox import ALARM_SECONDS, Outbox
from .rows.database import TableRow
from .writer import RecordingWriter


class Saver:
    """It serves a local bed and a server's copy alike. Use it on the event loop."""

    def __init__(
        self, path: Path, newest: Message | None, loop: asyncio.AbstractEventLoop, *, new: bool
    ) -> None:
        """`newest` is the last stored reading. Unless the file is `new`, this reads the disk."""
        self.publish: Callable[[list[Message]], None] = lambda _: None
        self.outbox, self.closed = Outbox(newest), False
        self.writer = RecordingWriter(
            path, lambda *report: post(loop, self._reported, *report), new=new
        )
        self._progress = asyncio.Event()

    @property
    def is_failing(self) -> bool:
        return self.outbox.waited_s(clock.steady()) >= ALARM_SECONDS

    def save(self, rows: list[TableRow], messages: list[Message]) -> None:
        """It never blocks."""
        self.outbox.add(self.writer.write(rows), messages, clock.steady())
        self.release()

    def release(self, *, everything: bool = False) -> None:
        """Call this now and then, for the messages that a late disk holds up."""
        if messages := self.outbox.release(clock.steady(), everything=everything):
            self.publish(messages)

    async def until_saved(self, patience_s: float = ALARM_SECONDS) -> None:
        """Returns at once if the disk is already later than `patience_s`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while not self.outbox.all_saved:
                    if self.outbox.waited_s(clock.steady()) >= patience_s:
                        return
                    self._progress.clear()
                    await self._progress.wait()

    def close(self, *, give_up: bool = False) -> RecordingWriter:
        """Nothing is published after this. The writer goes on until all is saved."""
        self.release(everything=True)
        self.publish, self.closed = lambda _: None, True
        self.writer.close(give_up=give_up)
        return self.writer

    def _reported(self, saved: int, failed: bool) -> None:
        self.outbox.report(saved, failed, clock.steady())
        self._progress.set()
        self.release()
