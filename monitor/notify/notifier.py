"""Watching a ward's beds, and sending what `Dispatch` decides."""

import asyncio
import logging
import math
from collections.abc import Sequence
from functools import partial

from .. import clock
from ..bed.description import BedDescription
from ..blinding import blind_description
from ..runtime.logs import should_log
from ..runtime.threads import in_thread
from ..runtime.ward import RunningWard
from .address import Address
from .deliveries import Attempt
from .dispatch import Dispatch, Recipient
from .opening import open_senders
from .sender import NotSentError, Sender

_LOOK_SECONDS = 1.0
_DESCRIBE_SECONDS = 5.0
_IDLE_SECONDS = 0.25
_BEDS_A_STEP = 16

log = logging.getLogger(__name__)


class Notifier:
    def __init__(
        self, addresses: Sequence[Address] = (), *, warn_nobody_listening: bool = True
    ) -> None:
        """Raises ValueError for an address that cannot be used."""
        self.dispatch = Dispatch(addresses, warn_nobody_listening=warn_nobody_listening)
        self._senders = open_senders(addresses)

    def start(self, ward: RunningWard) -> None:
        ward.supervisor.start("watch for unanswered alarms", partial(self._watch, ward))
        for recipient, sender in zip(self.dispatch.recipients, self._senders, strict=True):
            ward.supervisor.start(
                "sending of notifications", partial(self._send, recipient, sender)
            )

    async def _watch(self, ward: RunningWard) -> None:
        logged, changed, beds, described_at = None, asyncio.Event(), [], -math.inf
        while True:
            # Describing a large ward costs, and an alarm's change is announced.
            if changed.is_set() or clock.steady() - described_at > _DESCRIBE_SECONDS:
                changed.clear()
                beds, described_at = await _described(ward, changed), clock.steady()
            self.dispatch.update(beds, clock.now())
            ward.supervisor.notify_failing = self.dispatch.failing
            notice = self.dispatch.nobody_listening
            if notice and notice.since != logged:
                log.warning("nobody is listening. %s", notice.text)
            elif logged and not notice:
                log.info("no bed is without a screen that can sound any more")
            logged = notice and notice.since
            await asyncio.sleep(_LOOK_SECONDS)

    async def _send(self, recipient: Recipient, sender: Sender) -> None:
        """One notification after another, so an address never has more than one thread."""
        while True:
            if attempt := self.dispatch.next_attempt(recipient, clock.steady()):
                await _try(attempt, recipient, sender)
            else:
                await asyncio.sleep(_IDLE_SECONDS)


async def _described(ward: RunningWard, changed: asyncio.Event) -> list[BedDescription]:
    described = []
    for count, bed in enumerate(list(ward.beds.values()), 1):
        bed.bus.watchers.add(changed)
        description = bed.bus.snapshot().bed
        # Nurses carry the pagers.
        described.append(blind_description(description) if bed.blinded else description)
        if count % _BEDS_A_STEP == 0:
            await asyncio.sleep(0)  # a large ward's samples must not wait for this
    return described


async def _try(attempt: Attempt, recipient: Recipient, sender: Sender) -> None:
    notification, deliveries = attempt.notification, recipient.deliveries
    what = f"bed {notification.bed}: alarm" if notification.bed else "notice"
    what += f" {notification.code}"
    try:
        await in_thread(partial(sender.send, notification), "notify")
    except NotSentError as error:
        deliveries.failed(attempt, clock.now())
        if should_log(deliveries.failures):
            log.warning("%s was not sent to %s: %s", what, recipient.name, error)
    else:
        deliveries.succeeded(attempt)
        log.info("%s was sent to %s", what, recipient.name)
