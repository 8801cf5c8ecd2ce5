"""The accounts, for a server that must let staff in when its disk fails or hangs."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ...monitor.runtime.threads import DiskTimeoutError, on_file
from ...monitor.storage.rows.database import StoreError
from .accounts import Accounts, Credentials
from .roles import Person

_T = TypeVar("_T")
_READ_SECONDS, _WRITE_SECONDS = 1.0, 10.0

log = logging.getLogger(__name__)


class CachedAccounts:
    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._known = accounts.credentials()
        self._read_at = -math.inf
        self._stale = False
        self._reading: asyncio.Task[None] | None = None

    async def credentials(self, max_age_s: float = 0) -> Credentials:
        """From the file if it answers, so that what `idos user` changes holds at once."""
        if not max_age_s:
            await self._read()
        elif time.monotonic() - self._read_at >= max_age_s:
            if not self._reading or self._reading.done():  # many streams ask at one moment
                self._reading = asyncio.create_task(self._read())
            await asyncio.shield(self._reading)
        return self._known

    async def _read(self) -> None:
        asked = time.monotonic()
        try:
            found = await on_file(self._accounts.path, self._accounts.credentials, _READ_SECONDS)
        except (DiskTimeoutError, StoreError, OSError) as error:
            if not self._stale:
                log.error("using the accounts as they were last read: %s", error)
            self._stale = True
        else:
            if asked >= self._read_at:
                self._known, self._read_at, self._stale = found, asked, False

    async def by_login(self, known: Credentials, secret: str) -> Person | None:
        person, due = known.by_login(secret)
        if due:
            with suppress(DiskTimeoutError, StoreError):  # a full disk must lock nobody out
                path = self._accounts.path
                await on_file(path, lambda: self._accounts.renew_login(secret), _READ_SECONDS)
        return person

    async def call(self, job: Callable[[Accounts], _T]) -> _T:
        return await on_file(self._accounts.path, lambda: job(self._accounts), _WRITE_SECONDS)
