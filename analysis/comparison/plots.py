"""The geometry of the comparison's plots, in a box of 170 by 100. The template draws it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..presentation.axis import WIDTH, Axis

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#000000")
"""Okabe and Ito's, which stay apart for colour-blind readers."""
DASHES = ("none", "5 2", "1.5 2", "6 2 1.5 2")
_MAX_JOINED = 60
_Samples = Sequence[NDArray[np.float64]]


def middle(at: int, count: int) -> float:
    return round(WIDTH * (at + 0.5) / count, 1)


def dots(samples: _Samples, axis: Axis) -> list[tuple[str, str]]:
    """For each group a path with a dot for each value, and a line at its median."""
    paths, half = [], 0.22 * WIDTH / len(samples)
    for at, values in enumerate(samples):
        x = middle(at, len(samples))
        places = np.round(x + half * (2 * (np.arange(len(values)) * 0.618 % 1) - 1), 1)
        points = "".join(f"M{a} {b}h0" for a, b in zip(places, axis.y(values), strict=True))
        median = (
            f"M{x - 1.4 * half:.1f} {axis.y(np.median(values))}h{2.8 * half:.1f}"
            if len(values)
            else ""
        )
        paths.append((points, median))
    return paths


def joined(samples: _Samples, axis: Axis) -> str:
    """A line for each subject, unless there are too many to follow."""
    if len(samples[0]) > _MAX_JOINED:
        return ""
    half, lines = 0.22 * WIDTH / len(samples), []
    for row, values in enumerate(np.array(samples).T):
        shift = half * (2 * (row * 0.618 % 1) - 1)
        ends = (
            f"{middle(at, len(samples)) + shift:.1f} {y}" for at, y in enumerate(axis.y(values))
        )
        lines.append("M" + "L".join(ends))
    return "".join(lines)


def medians(by_period: NDArray[np.float64], axis: Axis, shift: float) -> str:
    """A line through the medians, with a bar for each period's quartiles."""
    low, median, high = axis.y(np.percentile(by_period, [25, 50, 75], axis=1))
    places = [middle(at, len(by_period)) + shift for at in range(len(by_period))]
    line = "M" + "L".join(f"{x} {y}" for x, y in zip(places, median, strict=True))
    return line + "".join(f"M{x} {a}V{b}" for x, a, b in zip(places, low, high, strict=True))


def longest(curves: list[list[list[float]]]) -> float:
    return max(curve[-1][0] for curve in curves if curve)


def steps(curve: list[list[float]], minutes: Axis, percent: Axis) -> str:
    start = f"M{minutes.x(0)} {percent.y(100)}"
    return start + "".join(f"H{minutes.x(m)}V{percent.y(100 * s)}" for m, s in curve)


def quartiles(values: NDArray[np.float64]) -> list[float | None]:
    return np.percentile(values, [25, 50, 75]).tolist() if len(values) else [None] * 3
