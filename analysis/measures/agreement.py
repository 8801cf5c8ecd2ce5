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


def confusion(scored: NDArray[np.int64], live: NDArray[np.int64]) -> NDArray[np.int64]:
    """The scored epochs by class, and by live class with unknown last."""
    table = np.zeros((_UNKNOWN + 1, _UNKNOWN + 1), np.int64)
    np.add.at(table, (scored, live), 1)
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
    used = (truth != _UNKNOWN) & (idos > 0)
    truth, idos = truth[used], idos[used]
    if len(set(truth)) < 2:
        return Undefined("it needs IDOS values in at least two scored classes")
    levels = np.unique([*np.quantile(idos, np.linspace(0, 1, _STEPS)), idos.max() * 1.01])
    below = np.array([np.searchsorted(np.sort(idos[truth == at]), levels) for at in range(3)])
    totals = np.bincount(truth, minlength=3)

    def table(deep: int, wake: int) -> NDArray[np.int64]:
        return np.stack(
            [totals - below[:, wake], below[:, wake] - below[:, deep], below[:, deep]], 1
        )

    def merit(pair: tuple[int, int]) -> float:
        value = kappa(table(*pair))
        return -1 if isinstance(value, Undefined) else value

    deep, wake = max(((d, w) for w in range(len(levels)) for d in range(w + 1)), key=merit)
    return {
        "label": "the paper's thresholds, the best in hindsight; not a live figure",
        "wake_above": levels[wake],
        "deep_below": levels[deep],
        **of_table(table(deep, wake)),
    }
