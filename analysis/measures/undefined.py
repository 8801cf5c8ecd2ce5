"""Measures that a night does not have: null, with the reason."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

Measures = dict[str, Any]


class Undefined(NamedTuple):
    reason: str


NO_SLEEP = Undefined("there is no sleep")
NOT_FIVE_STAGES = Undefined("it needs five-stage scoring, which the live state cannot give")


def ratio(above: float, below: float, otherwise: Undefined) -> float | Undefined:
    return above / below if below else otherwise


def settled(measures: Measures) -> Measures:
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


def flattened(measures: Measures, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every single value by its dotted name, without lists and reasons."""
    for key, value in measures.items():
        if isinstance(value, dict) and key != "reasons":
            yield from flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, dict | list):
            yield prefix + key, value
