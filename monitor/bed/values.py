"""A recording's scores, doses and levels in the room, as its bed holds them."""

from collections.abc import Iterable

from ...dsp.ward_values import ROOM
from ..storage.records import Value

_FIRST_LEVEL_ID = 1 << 40
_SECONDS_BEFORE = 1 << 31


class Values:
    """The scores and doses that have not been taken back, and the newest noise and light."""

    def __init__(self, stored: Iterable[Value], last_id: int) -> None:
        self.last_id = last_id
        self.by_id: dict[int, Value] = {}
        self._by_content: dict[tuple[object, ...], Value] = {}
        self._latest: dict[str, Value] = {}
        for value in stored:
            self.add(value)

    @property
    def latest(self) -> list[Value]:
        return [self._latest[name] for name in sorted(self._latest)]

    def same_as(self, value: Value) -> Value | None:
        return self._by_content.get(_content(value))

    def add(self, value: Value) -> None:
        if value.name not in ROOM:
            self.by_id[value.id] = self._by_content[_content(value)] = value
            self.last_id = max(self.last_id, value.id)
        self._note_if_latest(value)

    def remove(self, number: int) -> None:
        self._latest = {name: each for name, each in self._latest.items() if each.id != number}
        if removed := self.by_id.pop(number, None):
            self._by_content.pop(_content(removed), None)
            for value in self.by_id.values():
                self._note_if_latest(value)

    def _note_if_latest(self, value: Value) -> None:
        if value.time >= self._latest.get(value.name, value).time:
            self._latest[value.name] = value


def level_id(t: int, place: int) -> int:
    """A level has no row of its own, so its id holds its second and its name's place in `ROOM`."""
    return _FIRST_LEVEL_ID + (_SECONDS_BEFORE + t) * len(ROOM) + place


def level_with_id(number: int) -> tuple[int, int] | None:
    t, place = divmod(number - _FIRST_LEVEL_ID, len(ROOM))
    return (t - _SECONDS_BEFORE, place) if 0 <= t < 2 * _SECONDS_BEFORE else None


def _content(value: Value) -> tuple[object, ...]:
    return value.time, value.name, value.value, value.unit
