"""Daemons and servers of different releases. docs/guides/mqtt.md says what works between them."""

import re

from ..bed import commands
from ..notices import say
from ..storage.records import LATER_KINDS

PROTOCOL = 5
"""Raise it when the other end must know of a change. The first release does not state its own."""
FIRST_PROTOCOL = 1
SPARSE_ROWS_SINCE = 4
"""An older server needs a row for each second, and for each number in a log."""
TRIALS_SINCE = 5
"""Values, markers, blinding, tasks and kept channels."""

UPGRADE_DAEMON = say("upgrade_daemon")
UPGRADE_SERVER = say("upgrade_server")

_COMMANDS_SINCE = {
    **dict.fromkeys(("start", "end", "acknowledge", "pause", "limits", "mark", "settings"), 1),
    **dict.fromkeys(("observe", "withdraw"), 2),
    "confirm": 3,
}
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


def needed_protocol(command: commands.Command) -> int:
    """An earlier daemon drops a command that it cannot read, and gives no answer."""
    match command:
        case commands.Mark() if command.kind in LATER_KINDS:
            return TRIALS_SINCE
        case commands.Settings() if "blinded" in command.model_fields_set:
            return TRIALS_SINCE
    return _COMMANDS_SINCE.get(command.do, TRIALS_SINCE)


def for_server(text: str, protocol: int) -> str:
    """An older server refuses a message with a reason that it does not know, so it gets null."""
    unknown = _UNKNOWN_TO.get(protocol)
    return unknown.sub(r"\1null", text) if unknown else text
