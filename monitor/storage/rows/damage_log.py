"""The damage that this program has met. Each row is named in the log once."""

import logging
from pathlib import Path

_MAX_NAMED_IN_A_FILE = 10
_met: dict[Path, set[tuple[str, int | None]]] = {}

log = logging.getLogger(__name__)


def name_once(path: Path, table: str, key: int | None) -> None:
    named = _met.setdefault(path, set())
    if (table, key) in named or len(named) > _MAX_NAMED_IN_A_FILE:
        return
    named.add((table, key))
    if len(named) > _MAX_NAMED_IN_A_FILE:
        log.error("%s has more damage. `idos check` says how much", path.name)
    else:
        part = "a part" if key is None else f"row {key}"
        log.error("%s: %s of the table `%s` is damaged, and is left out", path.name, part, table)


def note_unreadable(path: Path) -> None:
    """Whoever tried to read the file reports the error."""
    _met.setdefault(path, set())


def has_met_damage(path: Path) -> bool:
    return path in _met


def forget_damage(path: Path) -> None:
    """For a file that has been replaced."""
    _met.pop(path, None)
