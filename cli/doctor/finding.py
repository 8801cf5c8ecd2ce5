"""What a check has found."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    """With a warning the ward works, but is at risk. With a problem, a part of it does not work."""
    text: str
    remedy: str = ""
