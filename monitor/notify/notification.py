"""What an address is sent."""

from datetime import UTC, datetime
from typing import Self

from pydantic import BaseModel

from ..alarms.machine import Priority


class Notification(BaseModel, frozen=True):
    """These fields are all that leaves the ward. None of them may name a patient."""

    bed: str | None
    code: str
    priority: Priority
    text: str
    since: datetime
    simulated: bool

    @classmethod
    def about_the_ward(cls, code: str, priority: Priority, text: str, wall: float) -> Self:
        since = datetime.fromtimestamp(wall, UTC)
        return cls(bed=None, code=code, priority=priority, text=text, since=since, simulated=False)

    @property
    def title(self) -> str:
        if self.bed is None:
            return "IDOS monitor"
        return f"{'SIMULATED bed' if self.simulated else 'Bed'} {self.bed}, {self.priority} alarm"
