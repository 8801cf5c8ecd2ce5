"""What each role may do, and what a token may be allowed besides reading."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self, get_args

Role = Literal["researcher", "nurse", "admin", "scorer"]
Right = Literal[
    "read",  # beds, streams and recordings
    "read_notes",  # what staff typed, who did what, and the audit log
    "care",  # alarms, limits, events, observations, and starting and ending recordings
    "score",  # the list of recordings, their signals, and one's own scores
    "post_markers",
    "post_room",  # noise and light
    "post_values",  # any value, also by import
    "set_blinding",
    "see_blinded",
    "manage_accounts",
]
RIGHTS: dict[Role, frozenset[Right]] = {
    "researcher": frozenset({"read", "see_blinded"}),
    # A nurse posts no markers, because researchers get a marker's text.
    "nurse": frozenset({"read", "read_notes", "care", "post_room", "post_values"}),
    # Without "read", so that no route can show a scorer the monitor's answer.
    "scorer": frozenset({"score", "see_blinded"}),
    "admin": frozenset(get_args(Right)),
}

Grant = Literal["markers", "room", "values"]
GRANTS: dict[str, frozenset[Right]] = {
    "markers": frozenset({"post_markers"}),
    "room": frozenset({"post_room"}),
    "values": frozenset({"post_room", "post_values"}),
}


class Person(NamedTuple):
    name: str
    role: Role
    rights: frozenset[Right]

    @classmethod
    def with_role(cls, name: str, role: Role, grants: Iterable[str] = ()) -> Self:
        """A role or a grant of a later release gives no rights."""
        granted = (GRANTS.get(grant, ()) for grant in grants)
        return cls(name, role, RIGHTS.get(role, frozenset()).union(*granted))

    def may(self, right: Right) -> bool:
        return right in self.rights


LOCAL = Person("(local)", "admin", RIGHTS["admin"] - {"see_blinded"})
"""Whoever sits at a machine that serves only itself and has no accounts. That may be the nurse."""
