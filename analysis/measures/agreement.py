"""Agreement with a person's scoring, in three classes."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from ..scoring.hypnogram import Stages
from .undefined import Number, Numbers, Undefined, ratio

CLASSES = ("wake", "sleep", "deep")
STATES = (*CLASSES, "unknown")
_CLASS_OF = {"W": 0, "PW": 0, "N1": 1, "N2": 1, "R": 1, "S": 1, "AS": 1, "N3": 2}
"""Pathological wake is wake. Atypical sleep is sleep, and cannot be scored as deep."""
_UNKNOWN = 3
_STEPS = 200
_EPOCH_MINUTES = 0.5

Tables = NDArray[Any]
"""One confusion table, or a stack of them. Rows are the person's classes. Columns are the
monitor's, and a further one, for unknown, matches no row."""


class TableAgreement(TypedDict):
    kappa: Number
    kappa_two_classes: Number
    table: list[list[int]]
    wake: Numbers
    sleep: Numbers
    deep: Numbers


class Agreement(TableAgreement):
    label: str
    wake_above: NotRequired[float]
    deep_below: NotRequired[float]


def _share(part: Tables, whole: Tables) -> NDArray[np.float64]:
    return part / np.where(whole > 1e-9, whole, np.nan)


def _agreement(tables: Tables) -> NDArray[np.float64]:
    return _share(np.trace(tables, axis1=-2, axis2=-1), tables.sum(axis=(-2, -1)))


def _kappas(tables: Tables) -> NDArray[np.float64]:
    rows, columns = tables.sum(axis=-1), tables.sum(axis=-2)[..., : tables.shape[-2]]
    chance = _share((rows * columns).sum(axis=-1), rows.sum(axis=-1) ** 2)
    return _share(_agreement(tables) - chance, 1 - chance)


def _found(at: int, tables: Tables) -> NDArray[np.float64]:
    return _share(tables[..., at, at], tables[..., at, :].sum(axis=-1))


def in_two_classes(tables: Tables) -> Tables:
    """Wake, and sleep of any depth."""
    columns = [0, 1, 3][: tables.shape[-1] - 1]
    return np.add.reduceat(np.add.reduceat(tables, [0, 1], axis=-2), columns, axis=-1)


TABLE_MEASURES: dict[str, Callable[[Tables], NDArray[np.float64]]] = {
    "kappa": _kappas,
    "kappa_two_classes": lambda tables: _kappas(in_two_classes(tables)),
    "agreement": _agreement,
    **{f"{name}_found": partial(_found, at) for at, name in enumerate(CLASSES)},
    "scored_sleep_min": lambda tables: tables[..., 1:, :].sum(axis=(-2, -1)) * _EPOCH_MINUTES,
    "scored_deep_min": lambda tables: tables[..., 2, :].sum(axis=-1) * _EPOCH_MINUTES,
}
"""Each is NaN for a table that does not have it."""


def kappa(table: Tables) -> Number:
    """Cohen's."""
    value = float(_kappas(table))
    return Undefined("only one class occurs") if np.isnan(value) else value


def of_table(table: NDArray[Any]) -> TableAgreement:
    def of_class(at: int) -> Numbers:
        others, name = np.delete(table, at, axis=0), CLASSES[at]
        right = others.sum() - others[:, at].sum()
        return {
            "sensitivity": ratio(
                table[at, at], table[at].sum(), Undefined(f"no {name} was scored")
            ),
            "specificity": ratio(right, others.sum(), Undefined(f"only {name} was scored")),
        }

    return {
        "kappa": kappa(table),
        "kappa_two_classes": kappa(in_two_classes(table)),
        "table": table.tolist(),
        "wake": of_class(0),
        "sleep": of_class(1),
        "deep": of_class(2),
    }


def classes_of(stages: Iterable[str]) -> NDArray[np.int64]:
    return np.array([_CLASS_OF.get(stage, _UNKNOWN) for stage in stages], dtype=np.int64)


def confusion(
    scored: NDArray[np.int64], live: NDArray[np.int64], weights: NDArray[Any] | int = 1
) -> Tables:
    """The scored epochs by class, and by live class with unknown last."""
    table = np.zeros((_UNKNOWN + 1, _UNKNOWN + 1), np.result_type(weights))
    np.add.at(table, (scored, live), weights)
    return table[:_UNKNOWN]


def live_agreement(scored: Stages, live: Stages) -> Agreement | Undefined:
    table = confusion(classes_of(scored), classes_of(live))
    if not table[:, :_UNKNOWN].any():
        return Undefined("no scored epoch has a live state")
    return {
        "label": "the live state, with no hindsight; unknown counts as wrong",
        **of_table(table),
    }


def hindsight_agreement(scored: Stages, idos: NDArray[np.float64]) -> Agreement | Undefined:
    """The paper's method: the two thresholds that agree best, chosen with the scoring in view."""
    truth = classes_of(scored)
    if (limits := best_thresholds(truth, idos, np.ones(len(truth)))) is None:
        return Undefined("it needs IDOS values in at least two scored classes")
    return {
        "label": "the paper's thresholds, the best in hindsight; not a live figure",
        "wake_above": limits[0],
        "deep_below": limits[1],
        **of_table(confusion(truth, by_thresholds(idos, *limits))[:, :_UNKNOWN]),
    }


def best_thresholds(
    truth: NDArray[np.int64], idos: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[float, float] | None:
    """For wake and for deep sleep, by kappa. None if fewer than two classes have an IDOS."""
    used = (truth != _UNKNOWN) & (idos > 0)
    truth, idos, weights = truth[used], idos[used], weights[used]
    if len(set(truth)) < 2:
        return None
    levels = np.unique([*np.quantile(idos, np.linspace(0, 1, _STEPS)), idos.max() * 1.01])
    below = np.zeros((len(levels), len(CLASSES)))
    np.add.at(below, (np.searchsorted(levels, idos, side="right"), truth), weights)
    below = below.cumsum(axis=0)
    wake, deep = np.tril_indices(len(levels))
    tables = np.stack([below[-1] - below[wake], below[wake] - below[deep], below[deep]], axis=-1)
    best = np.nan_to_num(_kappas(tables), nan=-1).round(12).argmax()
    return float(levels[wake[best]]), float(levels[deep[best]])


def by_thresholds(idos: NDArray[np.float64], wake: float, deep: float) -> NDArray[np.int64]:
    return np.select([idos >= wake, idos >= deep, idos > 0], [0, 1, 2], _UNKNOWN)
