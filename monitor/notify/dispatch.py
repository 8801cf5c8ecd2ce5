"""Deciding who is told what, with no I/O and no clock of its own."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from ..bed.description import BedDescription
from ..clock import Now
from .address import Address
from .deliveries import Attempt, Deliveries
from .listening import Listening
from .notification import Notification
from .unanswered import Unanswered


class Recipient(NamedTuple):
    name: str
    address: Address
    deliveries: Deliveries


class Dispatch:
    def __init__(self, addresses: Sequence[Address], *, warn_nobody_listening: bool) -> None:
        self.recipients = [
            Recipient(address.name(number), address, Deliveries())
            for number, address in enumerate(addresses, 1)
        ]
        self.listening = Listening()
        self.nobody_listening: Notification | None = None
        self._warn_nobody_listening = warn_nobody_listening
        self._unanswered = Unanswered()

    @property
    def failing(self) -> bool:
        return any(recipient.deliveries.failing_since for recipient in self.recipients)

    def update(self, beds: Sequence[BedDescription], now: Now) -> None:
        self.listening.update(beds, now.steady)
        self._judge_listening(now)
        if self.recipients:
            self._unanswered.update(beds, now.steady)
            keys = {*(waiting.key for waiting in self._unanswered), *self._notices()}
            for recipient in self.recipients:
                recipient.deliveries.keep_only(keys)

    def hear_screen(self, bed: str | None, now: Now) -> None:
        """A screen can sound for this bed, or with None for all."""
        self.listening.hear(bed, now.steady)
        if self.nobody_listening:
            self._judge_listening(now)

    def notices(self) -> list[Notification]:
        return list(self._notices().values())

    def next_attempt(self, recipient: Recipient, now: float) -> Attempt | None:
        due = self._notices(apart_from=recipient)
        for waiting in self._unanswered:
            wanted = recipient.address.wants(waiting.alarm.priority, now - waiting.first_seen)
            if wanted and not waiting.held:
                due[waiting.key] = waiting.notification
        return recipient.deliveries.choose(due, now)

    def _judge_listening(self, now: Now) -> None:
        beds = self.listening.unheard(now.steady) if self._warn_nobody_listening else []
        if not beds:
            self.nobody_listening = None
            return
        text = (
            f"No screen can sound the alarms of bed{'s' * (len(beds) > 1)} {', '.join(beds)}. "
            "Open a screen and switch its sound on"
        )
        notice = self.nobody_listening or Notification.about_the_ward(
            "nobody_listening", "medium", text, now.wall
        )
        self.nobody_listening = notice.model_copy(update={"text": text})

    def _notices(self, apart_from: Recipient | None = None) -> dict[Hashable, Notification]:
        """A notice keeps its key for as long as it lasts, and so is sent once."""
        notices: dict[Hashable, Notification] = {}
        if notice := self.nobody_listening:
            notices[notice.code, notice.since] = notice
        for recipient in self.recipients:
            if recipient is not apart_from and (since := recipient.deliveries.failing_since):
                text = f"Alarms are not reaching a pager or phone: {recipient.name}"
                notices[recipient.name, since] = Notification.about_the_ward(
                    "notify_failing", "low", text, since.wall
                )
        return notices
