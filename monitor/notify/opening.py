"""Choosing the way to send to each address. A library is imported only if an address needs it."""

from collections.abc import Sequence

from .address import Address
from .sender import Sender

_MAX_ADDRESSES = 16


def open_senders(addresses: Sequence[Address]) -> list[Sender]:
    """Nothing is sent. Raises a ValueError that names the address without its secrets."""
    if len(addresses) > _MAX_ADDRESSES:
        raise ValueError(
            f"there are {len(addresses)} addresses to notify, and a server takes {_MAX_ADDRESSES}"
        )
    senders: list[Sender] = []
    for number, address in enumerate(addresses, 1):
        try:
            senders.append(_open(address))
        except ValueError as error:
            for sender in senders:
                sender.close()
            raise ValueError(f"cannot notify {address.name(number)}: {error}") from None
    return senders


def _open(address: Address) -> Sender:
    if address.is_http:
        from .http_sender import HttpSender

        return HttpSender(address.url)
    from .apprise_sender import AppriseSender

    return AppriseSender(address.url)
