"""Naming each damaged row in the log once, however often it is met."""

import logging
from functools import lru_cache
from pathlib import Path

_MAX_NAMED_IN_A_FILE = 10

log = logging.getLogger(__name__)


def name_once(path: Path, table: str, key: int | None) -> None:
    named = _named_in(path)
    if (table, key) in named or len(named) > _MAX_NAMED_IN_A_FILE:
        return
    named.add((table, key))
    if len(named) > _MAX_NAMED_IN_A_FILE:
        log.error("%s has more damage. `idos check` says how much", path.name)
    else:
        part = "a part" if key is None else f"row {key}"
        log.error("%s: %s of the table `%s` is damaged, and is left out", path.name, part, table)


@lru_cache(1024)
def _named_in(_path: Path) -> set[tuple[str, int | None]]:
    return set()
