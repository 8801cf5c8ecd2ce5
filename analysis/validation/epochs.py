"""Scored epochs beside the monitor's answers, and figures with intervals from their tables."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..measures.agreement import STATES, TABLE_MEASURES, Tables, classes_of, confusion
from ..measures.jackknife import margin_95
from ..scoring.hypnogram import Stages
from .sampling import Estimate
from .scored import Monitored, Scoring

Figures = dict[str, Any]
"""As validation.json has them."""
SHARES = tuple(name for name in TABLE_MEASURES if not name.endswith("_min"))


class Epochs(NamedTuple):
    """Each array has an item for each scored epoch, in order of time."""

    stages: Stages
    states: NDArray[np.int64]
    weights: NDArray[np.float64]
    confidence: NDArray[np.float64]
    idos: NDArray[np.float64]

    @classmethod
    def of(cls, scoring: Scoring, monitored: Monitored) -> "Epochs":
        said = [monitored.epochs[n] for n in scoring.stages if n < len(monitored.epochs)]
        return cls(
            np.array([scoring.stages[each.epoch] for each in said], "U2"),
            np.array([STATES.index(each.state) for each in said], np.int64),
            np.array([scoring.weights[each.epoch] for each in said], np.float64),
            np.array([each.confidence for each in said], np.float64),
            np.array([each.idos for each in said], np.float64),
        )

    @classmethod
    def joined(cls, parts: Sequence["Epochs"]) -> "Epochs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, chosen: NDArray[Any]) -> "Epochs":
        return Epochs(*(each[chosen] for each in self))  # pyright: ignore[reportArgumentType]

    @property
    def classes(self) -> NDArray[np.int64]:
        return classes_of(self.stages)

    @property
    def table(self) -> Tables:
        return confusion(self.classes, self.states, self.weights)


def clustered(
    tables: Sequence[Tables],
    measure: Callable[[Tables], Any],
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> Estimate:
    """A measure of the tables' sum. Each table, such as a patient's, counts as one observation."""

    def of_sum(some: Sequence[Tables]) -> float:
        return float(measure(np.sum(some, axis=0)))

    tables = [each for each in tables if each.any()]
    if not tables or np.isnan(value := of_sum(tables)):
        return Estimate(None)
    # If all agree, as with a few epochs that are all right, the spread says nothing of the doubt.
    # Two often come near each other by chance.
    if len(tables) < 3 or not (margin := margin_95(tables, of_sum)) > 1e-9:
        return Estimate(value)
    return Estimate(value, max(limits[0], value - margin), min(limits[1], value + margin))


def figure(name: str, found: Estimate) -> Figures:
    interval = None if found.low is None else [found.low, found.high]
    return {name: found.value, f"{name}_interval": interval}


def agreement_figures(tables: Sequence[Tables], names: Sequence[str] = SHARES) -> Figures:
    figures: Figures = {}
    for name in names:
        limits = -1.0 if name.startswith("kappa") else 0.0, 1.0
        figures |= figure(name, clustered(tables, TABLE_MEASURES[name], limits))
    return figures
