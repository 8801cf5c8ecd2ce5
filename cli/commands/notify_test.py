"""`idos notify-test`."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import BAD_INPUT, fail, failing_as, report
from ..options import Config, read_ward

if TYPE_CHECKING:
    from ...monitor.config import Ward
    from ...monitor.notify.address import Address

Notify = Annotated[
    list[str] | None,
    typer.Option(metavar="URL", help="A pager or phone for unacknowledged alarms. Repeatable."),
]
_TEXT = "This is a test of the notifications. There is no alarm"


def addresses_of(urls: list[str] | None, ward: "Ward") -> "list[Address]":
    from ...monitor.notify.address import Address, check_url

    with failing_as("--notify"):
        given = [Address(url=check_url(url)) for url in urls or []]
    return list(dict.fromkeys([*ward.notify, *given]))


def notify_test(notify: Notify = None, config: Config = None) -> None:
    """Send a test message to each pager or phone."""
    from ...monitor.notify.notification import Notification
    from ...monitor.notify.opening import open_senders

    if not (addresses := addresses_of(notify, read_ward(config))):
        fail("there is no address. Add --notify URL, or --config with a [[notify]] in the file")
    with failing_as():
        senders = open_senders(addresses)
    test = Notification.about_the_ward("test", "low", _TEXT, time.time())
    test = test.model_copy(update={"simulated": True})
    with ThreadPoolExecutor(len(senders)) as pool:
        results = [pool.submit(sender.send, test) for sender in senders]
        for number, (address, result) in enumerate(zip(addresses, results, strict=True), 1):
            if error := result.exception():
                report("error", f"not sent to {address.name(number)}: {error}")
            else:
                typer.echo(f"Sent to {address.name(number)}")
    for sender in senders:
        sender.close()
    if any(result.exception() for result in results):
        raise typer.Exit(BAD_INPUT)
