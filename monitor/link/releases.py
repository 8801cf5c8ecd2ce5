"""Daemons and servers of different releases. docs/guides/mqtt.md says what works between them."""

import re

PROTOCOL = 2
"""Raise it when the other end must know of a change. The first release does not state its own."""
FIRST_PROTOCOL = 1

UPGRADE_DAEMON = "the bedside runs an older release, without observations: upgrade `idos acquire`"
UPGRADE_SERVER = "the server runs an older release than the bedside: upgrade `idos serve`"

# Also inside a stored row, where the quotes are escaped.
_NEWER_REASON = re.compile(
    r'("(?:state_reason|quality_code)\\?":)\\?"'
    r"(?:rhythmic_pattern|slowed|test_signal|coarse|too_fast"
    r'|interference|frozen|bridged|low_voltage)\\?"'
)


def for_first_release(text: str) -> str:
    """That server refuses a message with a reason that it does not know, so it gets null."""
    return _NEWER_REASON.sub(r"\1null", text)
