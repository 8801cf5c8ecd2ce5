"""Scripted faults for the simulated patient."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .source import Samples, SourceError

KINDS = ("lead_off", "ecg_off", "movement", "mains", "mains60", "dropout")
_C3, _C4, _ECG = range(3)


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str
    start: float
    end: float


def parse_faults(text: str) -> list[Fault]:
    faults = []
    for item in filter(None, text.split(",")):
        match = re.fullmatch(r"(\w+)@(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)", item.strip().lower())
        if not match or match[1] not in KINDS or float(match[2]) >= float(match[3]):
            raise SourceError(
                f"a fault is KIND@START-END in seconds, as in lead_off@600-660, with KIND one of "
                f"{', '.join(KINDS)}; not {item!r}"
            )
        faults.append(Fault(match[1], float(match[2]), float(match[3])))
    return faults


def apply_faults(
    faults: Sequence[Fault], rows: Samples, t: Samples, rng: np.random.Generator
) -> None:
    """Spoil the rows C3, C4 and ECG in place. `t` is the time of each column."""
    for fault in faults:
        during = (t >= fault.start) & (t < fault.end)
        since = t[during] - fault.start
        if not len(since):
            continue
        match fault.kind:
            case "lead_off":
                rows[[_C3, _C4]] = np.where(during, rng.normal(0, 0.05, (2, len(t))), rows[:2])
            case "ecg_off":
                rows[_ECG, during] = 0
            case "movement":
                sway = np.sin(2 * np.pi * 0.8 * since) + 0.4 * np.sin(2 * np.pi * 1.9 * since)
                edges = np.minimum(1, 4 * np.minimum(since, fault.end - fault.start - since))
                swing = edges * (1400 * sway + rng.normal(0, 40, len(since)))
                rows[:, during] += np.outer([1, -0.1, 0.4], swing)
            case "mains" | "mains60":
                hz = 59.9 if fault.kind == "mains60" else 49.9
                rows[:, during] += np.outer([150, 30, 100], np.sin(2 * np.pi * hz * since))
            case _:
                rows[:, during] = np.nan
