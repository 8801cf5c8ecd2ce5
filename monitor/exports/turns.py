"""Sharing an export's parts between two cores."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import cycle
from typing import Any, TypeVar

_T = TypeVar("_T")
SecondCore = Callable[[Callable[[], Iterator[Any]]], Generator[Any, None, None]]
"""Runs a generator in another process, and gives its items."""


def in_turns(
    parts: Callable[[slice], Iterator[_T]], second_core: SecondCore | None
) -> Iterator[_T]:
    """All parts in order. `parts` makes those of a slice."""
    if not second_core:
        yield from parts(slice(None))
        return
    with closing(second_core(lambda: parts(slice(0, None, 2)))) as theirs:
        for maker in cycle([theirs, parts(slice(1, None, 2))]):
            if (part := next(maker, None)) is None:
                return
            yield part
