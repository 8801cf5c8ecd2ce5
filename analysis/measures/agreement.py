"""Agreement with a person's scoring, in three classes."""

from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from ..scoring.hypnogram import Stages
from .undefined import Number, Numbers, Undefined, ratio

CLASSES = ("wake", "sleep", "deep")
_CLASS_OF = {"W": 0, "N1": 1, "N2": 1, "R": 1, "S": 1, "N3": 2}
_UNKNOWN = 3
_STEPS = 200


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


def kappa(table: NDArray[Any]) -> Number:
    """Cohen's. Rows are the person's classes; a further column, for unknown, matches none."""
    count, size = table.sum(), len(table)
    chance = table.sum(axis=1) @ table.sum(axis=0)[:size]
    return ratio(
        count * np.trace(table) - chance, count**2 - chance, Undefined("only one class occurs")
    )


def of_table(table: NDArray[Any]) -> TableAgreement:
    two = np.add.reduceat(
        np.add.reduceat(table, [0, 1], axis=0), [0, 1, 3][: table.shape[1] - 1], axis=1
    )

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
        "kappa_two_classes": kappa(two),
        "table": table.tolist(),
        "wake": of_class(0),
        "sleep": of_class(1),
        "deep": of_class(2),
    }


def classes_of(stages: Stages) -> NDArray[np.int64]:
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
