"""What a server needs of a bed, whether its source is here or behind a bedside daemon."""

from typing import Protocol

from ..runtime.bus import Bus
from ..storage.recording_file import StoredRecording
from .commands import Answer, Command
from .description import BedDescription


class Bed(Protocol):
    """Use it on the event loop only. Nothing here waits for a disk for more than a moment."""

    name: str
    bus: Bus

    @property
    def stored(self) -> StoredRecording | None:
        """The present recording."""
        ...

    @property
    def seq(self) -> int:
        """Of the newest reading that the bus has been given."""
        ...

    @property
    def storage_failing(self) -> bool:
        """Whether this program's disk fails the bed, also for a recording that has ended."""
        ...

    @property
    def blinded(self) -> bool:
        """Whether sleep must be kept from nurses just now."""
        ...

    def describe(self) -> BedDescription: ...

    async def do(self, user: str, command: Command) -> Answer | None:
        """Carry out a command, and tell every screen."""
        ...
