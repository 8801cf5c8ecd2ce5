"""Measures that a night does not have: null, with the reason."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

Settled = dict[str, Any]
"""Measures as plain JSON, which is how they leave the package."""
_Record = TypeVar("_Record")


class Undefined(NamedTuple):
    reason: str


Number = float | Undefined
Numbers = dict[str, Number]

NO_SLEEP = Undefined("there is no sleep")
NOT_FIVE_STAGES = Undefined("it needs five-stage scoring, which the live state cannot give")


def ratio(above: float, below: float, otherwise: Undefined) -> Number:
    return above / below if below else otherwise


def undefined(record: type[_Record], reason: Undefined) -> _Record:
    """A record in which every measure is lacking."""
    return cast(_Record, dict.fromkeys(record.__annotations__, reason))


def settled(measures: Mapping[str, object]) -> Settled:
    """Plain JSON values. `reasons` says, by dotted name, why each null is one."""
    reasons: dict[str, str] = {}

    def settle(value: object, name: str) -> object:
        if isinstance(value, Undefined):
            reasons[name] = value.reason
            return None
        if isinstance(value, dict):
            return {key: settle(each, f"{name}.{key}".lstrip(".")) for key, each in value.items()}
        if isinstance(value, list):
            return [settle(each, f"{name}.{n}") for n, each in enumerate(value)]
        value = value.item() if isinstance(value, np.generic) else value
        return float(f"{value:.8g}") if isinstance(value, float) else value

    return {**{key: settle(value, key) for key, value in measures.items()}, "reasons": reasons}


def flattened(measures: Settled, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every single value by its dotted name, without lists and reasons."""
    for key, value in measures.items():
        if isinstance(value, dict) and key != "reasons":
            yield from flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, dict | list):
            yield prefix + key, value
