"""What the routes share, and how they get at it."""

from dataclasses import dataclass, field
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import Depends
from starlette.requests import HTTPConnection

from ..monitor.bed.interface import Bed
from ..monitor.config import Language
from ..monitor.notify.notifier import Notifier
from ..monitor.runtime.ward import RunningWard
from ..monitor.storage.archive import Archive
from .auth.cached_accounts import CachedAccounts
from .auth.traffic import Traffic
from .stays import StayIndex


@dataclass(frozen=True, slots=True)
class ServerContext:
    ward: RunningWard
    accounts: CachedAccounts
    zone: ZoneInfo
    on_loopback: bool
    traffic: Traffic = field(default_factory=Traffic)
    notifier: Notifier = field(default_factory=Notifier)
    language: Language | None = None
    stays: StayIndex = field(default_factory=StayIndex)

    @property
    def beds(self) -> dict[str, Bed]:
        return self.ward.beds

    @property
    def archive(self) -> Archive:
        return self.ward.archive


async def _context(connection: HTTPConnection) -> ServerContext:
    return connection.app.state.context


TheContext = Annotated[ServerContext, Depends(_context)]
