"""Which LSL streams there are, and which of them a bed means."""

import math
import time
from threading import Lock
from typing import NamedTuple
from weakref import WeakSet

import pylsl

from .core.source import SourceError

LISTEN_SECONDS = 1.5
"""Long enough for every stream to have answered, so that a second of the same name is seen."""
_FORGET_SECONDS = 2.5
_REFRESH_SECONDS = 0.5
"""liblsl asks the network no more often than this."""


class Wanted(NamedTuple):
    name: str
    type: str | None
    """As the user gave it."""
    usual_types: tuple[str, ...]


class Directory:
    """It keeps asking the network for as long as it exists. Any thread may use it."""

    def __init__(self) -> None:
        # Names are compared here, not in a query to liblsl, where quotes would have a meaning.
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
        self._began, self._refreshed = time.monotonic(), -math.inf
        self._named: dict[str, list[pylsl.StreamInfo]] = {}
        self._found: dict[Wanted, list[pylsl.StreamInfo]] = {}
        self._lock = Lock()

    def is_reliable_for(self, moment: float) -> bool:
        """Whether it has heard every stream, and has forgotten those that went before `moment`."""
        complete_at = max(self._began + LISTEN_SECONDS, moment + _FORGET_SECONDS)
        return time.monotonic() > complete_at + _REFRESH_SECONDS

    def candidates(self, wanted: Wanted) -> list[pylsl.StreamInfo]:
        with self._lock:
            if time.monotonic() - self._refreshed > _REFRESH_SECONDS:
                self._refreshed, self._named, self._found = time.monotonic(), {}, {}
                for info in self._resolver.results():
                    self._named.setdefault(info.name(), []).append(info)
            if wanted not in self._found:
                self._found[wanted] = _of_wanted_type(self._named.get(wanted.name, []), wanted)
            return self._found[wanted]

    def only(self, wanted: Wanted) -> pylsl.StreamInfo:
        found, name = self.candidates(wanted), wanted.name
        if len(found) > 1:
            types = sorted({info.type() for info in found})
            way_out = (
                f"Choose with type=, from {', '.join(types)}"
                if len(types) == len(found)
                else "Give each its own name"
            )
            raise SourceError(
                f"{len(found)} LSL streams are called {name!r}, and one may be another patient's. "
                + way_out
            )
        if not found:
            of_type = f" of type {wanted.type!r}" if wanted.type else ""
            raise SourceError(
                f"waiting for the LSL stream {name!r}{of_type}. `idos devices` lists the streams"
            )
        return found[0]


_shared, _sharing = WeakSet[Directory](), Lock()


def shared_directory() -> Directory:
    """One for all connected beds, since every stream answers every directory. It ends with them."""
    with _sharing:
        directory = next(iter(_shared), None) or Directory()
        _shared.add(directory)
        return directory


def _of_wanted_type(named: list[pylsl.StreamInfo], wanted: Wanted) -> list[pylsl.StreamInfo]:
    """A Muse bridge gives its EEG, its pulse and its motion one name."""
    if wanted.type:
        return [info for info in named if info.type().upper() == wanted.type.upper()]
    usual = [info for info in named if info.type().upper() in wanted.usual_types]
    return usual if usual and len({info.hostname() for info in named}) == 1 else named
