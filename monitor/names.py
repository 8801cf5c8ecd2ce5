"""What a bed, a patient or an account may be called."""

import re

from .refusals import BadValueError

MAX_BEDS = 256
ID_PATTERN = r"^[0-9a-z-]{1,40}$"
"""Of a recording, a daemon or a request."""
NAME_PATTERN = r"[\p{L}\p{N}_](?:[\p{L}\p{N}_ .-]{0,30}[\p{L}\p{N}_])?"
"""What `check_name` takes, as a JSON schema writes it."""


def check_name(name: str, what: str = "a bed") -> str:
    """Names appear in addresses and topics, so they hold nothing that has a meaning there."""
    if not re.fullmatch(r"\w(?:[\w .-]{0,30}\w)?", name):
        raise BadValueError(
            f"{name!r} cannot name {what}. Use 1 to 32 letters, digits and underscores, with "
            "spaces, dots or hyphens between them",
            "bad_name",
        )
    return name
