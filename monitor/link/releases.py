"""Daemons and servers of different releases. docs/guides/mqtt.md says what works between them."""

import re

PROTOCOL = 4
"""Raise it when the other end must know of a change. The first release does not state its own."""
FIRST_PROTOCOL = 1
SPARSE_ROWS_SINCE = 4
"""An older server needs a row for each second, and for each number in a log."""

UPGRADE_DAEMON = "the bedside runs an older release than the server: upgrade `idos acquire`"
UPGRADE_SERVER = "the server runs an older release than the bedside: upgrade `idos serve`"

_REASONS_SINCE = {
    2: "rhythmic_pattern|slowed|test_signal|coarse|too_fast",
    3: "interference|frozen|bridged|low_voltage",
}
# Also inside a stored row, where the quotes are escaped.
_UNKNOWN_TO = {
    protocol: re.compile(
        r'("(?:state_reason|quality_code)\\?":)\\?"(?:{})\\?"'.format(
            "|".join(reasons for since, reasons in _REASONS_SINCE.items() if since > protocol)
        )
    )
    for protocol in range(FIRST_PROTOCOL, max(_REASONS_SINCE))
}


def for_server(text: str, protocol: int) -> str:
    """An older server refuses a message with a reason that it does not know, so it gets null."""
    unknown = _UNKNOWN_TO.get(protocol)
    return unknown.sub(r"\1null", text) if unknown else text
