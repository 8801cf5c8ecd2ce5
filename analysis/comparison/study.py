"""What is compared: nights or patients in their groups, and what was left out."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Measures = dict[str, NDArray[np.float64]]


class Counted(NamedTuple):
    """A night, day or patient of the tables."""

    name: str
    group: str
    left_out_because: str = ""
    date: str = ""


@dataclass(frozen=True)
class Study:
    """The first three lists, and each measure, have an item for each unit."""

    units: list[str]
    groups: list[str]
    subjects: list[str] | None
    """None unless the groups are paired."""
    measures: Measures
    warnings: list[str]
    unit: str
    """"night" or "patient"."""
    counted: dict[str, list[Counted]]
    """Everything that the tables had, by its kind: patient, night or day."""
    min_coverage: float = 0
    period: str | None = None
    """What each patient's values are the means of."""
    folders: list[Path] = field(default_factory=list)
    """Where each night has its bouts."""

    @property
    def names(self) -> list[str]:
        """The groups, in the order of their table."""
        return list(dict.fromkeys(self.groups))

    def by_group(self, values: NDArray[np.float64]) -> tuple[list[NDArray[np.float64]], list[str]]:
        """The values that count, paired ones by subject, and the units of those that do not."""
        used, groups = np.isfinite(values), np.array(self.groups)
        order = np.arange(len(values))
        if self.subjects:
            subjects = np.array(self.subjects)
            complete = [
                s for s, n in Counter(subjects[used].tolist()).items() if n == len(self.names)
            ]
            used, order = np.isin(subjects, complete), np.argsort(subjects, kind="stable")
        samples = [values[order][(used & (groups == name))[order]] for name in self.names]
        return samples, [self.units[at] for at in np.flatnonzero(~used)]


def left_out_in_words(counted: dict[str, list[Counted]]) -> list[str]:
    lines = []
    for kind, every in counted.items():
        reasons = Counter(each.left_out_because for each in every if each.left_out_because)
        why = "; ".join(f"{count} with {reason}" for reason, count in reasons.items())
        lines.append(f"{reasons.total()} of {len(every)} {kind}s left out" + f": {why}" * bool(why))
    return lines


def check_enough(names: list[str], groups: list[str], counted: dict[str, list[Counted]]) -> None:
    """`names` are the groups that were listed, and `groups` those of the units that are left."""
    if small := [name for name in names if groups.count(name) < 2]:
        told = ". ".join(left_out_in_words(counted))
        way_out = ". Lower --min-coverage" if "coverage" in told else ""
        has = f"{'only one' if small[0] in groups else 'no'} {next(iter(counted))}"
        raise ValueError(f"the group {small[0]!r} has {has}. It needs two or more. {told}{way_out}")


def low_coverage(percent: float, least: float) -> str:
    """The reason to leave it out, or nothing."""
    return "" if percent >= least or not least else f"coverage under {least:g}%"
