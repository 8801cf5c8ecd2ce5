"""What every way of sending has in common."""

from typing import Protocol

from .notification import Notification


class NotSentError(Exception):
    """Its text is ours and never a library's, which may quote the URL or the answer."""


class Sender(Protocol):
    def send(self, notification: Notification) -> None:
        """It blocks, for a limited time. Raises NotSentError."""
        ...

    def close(self) -> None: ...
