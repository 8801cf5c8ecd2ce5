"""A connection to the broker that is made again whenever it breaks."""

import asyncio
import logging
from collections.abc import Callable, Coroutine

from paho.mqtt.client import MQTTMessage

from .broker import Broker
from .connection import Connection, LinkError, Will

_RETRY_SECONDS = 1.0

log = logging.getLogger(__name__)


async def stay_connected(
    broker: Broker,
    who: str,
    session: Callable[[Connection], Coroutine[None, None, None]],
    received: Callable[[MQTTMessage], None],
    will: Will | None = None,
) -> None:
    """`session` is run for each connection, and is cancelled when that ends."""
    reported = None
    while True:
        connection = Connection(received, will)
        try:
            await connection.open(broker)
            log.info("%s: connected to the broker", who)
            reported = None
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(connection.keep_alive())
                tasks.create_task(session(connection))
        except* (LinkError, OverflowError) as failures:
            if (cause := str(failures.exceptions[0])) != reported:
                log.warning(
                    "%s: no link to %s port %d: %s. Trying again every second",
                    *(who, broker.host, broker.port, cause),
                )
            reported = cause
        finally:
            connection.close()
        await asyncio.sleep(_RETRY_SECONDS)
