"""A bed's live readings, for programs. docs/guides/python.md has an example."""

from ..monitor.messages import ReadingMessage
from .subscription import subscribe

__all__ = ["ReadingMessage", "subscribe"]
