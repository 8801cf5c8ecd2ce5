"""How long bouts survive: Kaplan-Meier curves and Weibull fits."""

from collections import defaultdict
from typing import TypedDict

import numpy as np

from ..scoring.hypnogram import NREM, SLEEP, UNSCORED, InBed, runs
from .undefined import NOT_FIVE_STAGES, Number, Undefined, undefined

Bout = tuple[float, bool]
"""Its minutes, and whether its end was seen."""


class Weibull(TypedDict):
    shape: Number
    scale_min: Number
    bouts: Number


class Survival(TypedDict):
    weibull: dict[str, Weibull]
    survival: dict[str, list[list[float]]]


def bouts(bed: InBed, *, five_stages: bool) -> dict[str, list[Bout]]:
    """Those from sleep onset to the final awakening."""
    stages = bed.stages.copy()
    lone = (stages[1:-1] == "N1") & (stages[:-2] == "W") & (stages[2:] == "W")
    stages[1:-1][lone] = "W"
    asleep = np.flatnonzero(np.isin(stages, SLEEP))
    kinds = {"W": "wake"} | dict.fromkeys(SLEEP, "sleep")
    if five_stages:
        kinds |= dict.fromkeys(NREM, "nrem") | {"R": "rem"}
    found: dict[str, list[Bout]] = defaultdict(list)
    for kind, first, length in runs(map(kinds.get, stages)) if len(asleep) else ():
        minutes, end = length * bed.epoch_min, first + length
        if kind and asleep[0] <= first <= asleep[-1] and (kind == "wake" or minutes > 1 - 1e-9):
            # A scorer's bouts count as they stand. The live state may merely have lost its signal.
            cut = not five_stages and (end == len(stages) or stages[end] == UNSCORED)
            found[kind].append((minutes, not cut))
    return found


def kaplan_meier(of: list[Bout]) -> list[list[float]]:
    """Minutes, and the share of bouts that last longer.

    It equals scipy's `ecdf`, whose import alone would add a sixth to the analysis of a night.
    """
    minutes, ends = np.unique([length for length, seen in of if seen], return_counts=True)
    at_risk = len(of) - np.searchsorted(sorted(length for length, _ in of), minutes)
    return np.column_stack([minutes, np.cumprod(1 - ends / at_risk)]).tolist()


def weibull(of: list[Bout]) -> Weibull:
    """By maximum likelihood. scipy's fit takes over 50 times as long, and is right to 5 digits."""
    ended = np.array([length for length, seen in of if seen])
    if len(set(ended)) < 2:
        reason = Undefined("it needs at least two bouts of different length")
        return {"shape": reason, "scale_min": reason, "bouts": len(of)}
    longest = max(length for length, _ in of)
    lengths = np.array([length for length, _ in of]) / longest

    def slope(shape: float) -> float:
        powers = lengths**shape
        return powers @ np.log(lengths) / powers.sum() - 1 / shape - np.log(ended / longest).mean()

    low, high = 1e-3, 1e7
    while high / low > 1 + 1e-12:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    shape = low
    scale = longest * ((lengths**shape).sum() / len(ended)) ** (1 / shape)
    return {"shape": shape, "scale_min": scale, "bouts": len(of)}


def survival(bed: InBed, *, five_stages: bool) -> Survival:
    found = bouts(bed, five_stages=five_stages)
    kinds = ("nrem", "rem", "wake") if five_stages else ("sleep", "wake")
    fits = {kind: weibull(found[kind]) for kind in kinds}
    if not five_stages:
        fits |= {kind: undefined(Weibull, NOT_FIVE_STAGES) for kind in ("nrem", "rem")}
    return {"weibull": fits, "survival": {kind: kaplan_meier(found[kind]) for kind in kinds}}
