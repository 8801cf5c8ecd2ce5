"""A night's stages, whoever or whatever scored them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timezone
from itertools import groupby
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Stages = NDArray[np.str_]
Origin = Literal["person", "yasa", "live"]
NREM = ("N1", "N2", "N3")
SLEEP = (*NREM, "R", "S")
""""S" is sleep with no stage: the live state's light sleep, or atypical sleep."""
SLEEP_KEYS = {"N1": "n1", "N2": "n2", "N3": "n3", "R": "rem"}
"""What each stage is called in a measure's name."""
UNSCORED = "?"
MOVEMENT, ATYPICAL_SLEEP, PATHOLOGICAL_WAKE = "MT", "AS", "PW"
COUNTS_AS = {MOVEMENT: UNSCORED, ATYPICAL_SLEEP: "S", PATHOLOGICAL_WAKE: "W"}
"""The last two are the classes that Drouot et al. (2012) added for the ICU."""
STAGE_OF_STATE = {"wake": "W", "sleep": "S", "deep": "N3", "unknown": UNSCORED}
DAY_SECONDS = 86400
MAX_DAYS = 62


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """`stages` are W, N1, N2, N3, R, S, or "?" where unscored or lost to movement.

    `start` is the first epoch's time, with its date where that is certain. Other times are seconds
    from it. `arousals` is None if the scoring holds none.

    Without clock times it begins `offset_s` into its recording. `possible_starts` are the readings
    of a date such as 01/02, and `zone` is the time zone that its file states. If it is
    `open_ended`, its file does not say how long the last stage lasts.

    `special` names, by epoch, movement time (MT), atypical sleep (AS) and pathological wake (PW).
    In `stages` they are "?", S and W.
    """

    stages: Stages
    epoch_s: float = 30.0
    start: datetime | time | None = None
    lights_off_s: float | None = None
    lights_on_s: float | None = None
    arousals: Sequence[float] | None = None
    origin: Origin = "person"
    warnings: Sequence[str] = field(default=())
    offset_s: float = 0.0
    possible_starts: Sequence[datetime] = field(default=())
    open_ended: bool = False
    zone: timezone | None = None
    special: Mapping[int, str] = field(default_factory=dict)

    def as_scored(self) -> Stages:
        """The stages, with the special ones by their own names."""
        return np.array([self.special.get(*each) for each in enumerate(self.stages.tolist())], "U2")

    def at(self, seconds: NDArray[Any]) -> Stages:
        index = np.floor(seconds / self.epoch_s).astype(int)
        inside = (index >= 0) & (index < len(self.stages))
        return np.where(
            inside, np.append(self.stages, UNSCORED)[index.clip(0, len(self.stages))], UNSCORED
        )

    def in_bed(self) -> "InBed":
        off = self.lights_off_s or 0.0
        first = max(0, int(off // self.epoch_s))
        last = None if self.lights_on_s is None else int(np.ceil(self.lights_on_s / self.epoch_s))
        moved = [at - first for at, stage in self.special.items() if stage == MOVEMENT]
        lead_min = (first * self.epoch_s - off) / 60
        return InBed(self.stages[first:last], self.epoch_s / 60, lead_min, moved)


class Run(NamedTuple):
    value: Any
    first: int
    length: int


class InBed(NamedTuple):
    """The epochs from lights off to lights on, or all where those are not known."""

    stages: Stages
    epoch_min: float
    lead_min: float
    """From lights off to the first epoch's start; negative if they went off within it."""
    movements: Sequence[int] = ()
    """The epochs of movement time. They have no stage, but a scorer has judged them."""

    @property
    def unknown_min(self) -> float:
        unscored = np.flatnonzero(self.stages == UNSCORED)
        return len(np.setdiff1d(unscored, self.movements)) * self.epoch_min

    @property
    def asleep(self) -> NDArray[np.bool_]:
        return np.isin(self.stages, SLEEP)

    def minutes_to(self, epoch: int) -> float:
        return max(0.0, self.lead_min + epoch * self.epoch_min)

    def sleep_bouts(self, ignoring_wake_under_min: float = 0) -> list[Run]:
        """Unbroken sleep. A minute or less that is unscored, such as a movement, breaks no bout."""
        joined = self.asleep
        for asleep, first, length in runs(joined.tolist())[1:-1]:
            awake = "W" in self.stages[first : first + length]
            minutes = length * self.epoch_min
            if not asleep and (minutes < ignoring_wake_under_min or (not awake and minutes <= 1)):
                joined[first : first + length] = True
        return [run for run in runs(joined.tolist()) if run.value]


def runs(values: Iterable[Any]) -> list[Run]:
    found, first = [], 0
    for value, group in groupby(values):
        found.append(Run(value, first, len(list(group))))
        first += found[-1].length
    return found


def seconds_of_day(moment: datetime | time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
