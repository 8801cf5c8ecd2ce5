"""All that is known of one patient's stay: what its report and `days.csv` are made from."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..dsp import Epoch
from ..dsp.eeg.state.terms import STATES, Observed, State
from ..dsp.night import Period
from ..dsp.readings import EPOCH_SECONDS
from ..dsp.timeline import (
    DEEP,
    FIRST_UNKNOWN,
    LIGHT,
    NOT_CARE,
    WAKE,
    PeriodMeasures,
    Timeline,
    code_of,
)
from ..dsp.ward_values import RCSQ
from .epoch_series import EpochSeries
from .measures.transients import Transient
from .scoring.hypnogram import SLEEP, UNSCORED, Hypnogram


class StayAlarm(NamedTuple):
    t: float
    code: str
    text: str


class StayValue(NamedTuple):
    t: float
    name: str
    value: float
    unit: str | None


class StayPress(NamedTuple):
    """ "Awake now" or "Asleep now", and what the monitor said just before it."""

    t: float
    observed: Observed
    said: State


_Timed = TypeVar("_Timed", StayAlarm, StayValue, StayPress, Transient)


@dataclass(slots=True)
class Stay(EpochSeries):
    """Times are in seconds from `start`."""

    pseudonym: str = ""
    alarms: list[StayAlarm] = field(default_factory=list)
    ward_values: list[StayValue] = field(default_factory=list)
    """What staff entered, in order of time. Noise and light are in `room`."""
    room: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    """`noise_db` and `light_lux` for each second, with NaN where not known, if there are any."""
    presses: list[StayPress] = field(default_factory=list)
    """Without those that were taken back."""
    stages: list[str] = field(default_factory=list)
    """YASA's for each epoch, if it was asked."""
    stay: str = ""
    """The id of its first recording, if the monitor made it."""
    simulated: bool = False
    blinded: list[tuple[float, float]] | None = None
    """From when until when. None if that is not known."""
    running: bool = False
    """Whether it is still being recorded."""

    @property
    def care_times(self) -> list[float]:
        return [t for t, kind in self.events if kind not in NOT_CARE]

    def periods(self) -> list[Period]:
        """Its nights and days. There are none if the start is not known."""
        if (origin := self.origin) is None:
            return []
        return self.night.periods(origin, origin + timedelta(seconds=len(self.codes)))

    def seconds_of(self, period: Period) -> tuple[int, int]:
        """A period that is still being recorded ends now."""
        assert self.origin
        first, last = period.seconds_from(self.origin)
        return first, min(last, len(self.codes)) if self.running else last

    def measures(self, period: Period) -> PeriodMeasures:
        return self.timeline.measures(*self.seconds_of(period))

    def rcsq(self, night: Period) -> dict[str, float]:
        """The patient's last answers on it, given between its middle and that of the next night."""
        assert self.origin
        coming = self.night.periods(night.end, night.end + timedelta(days=2))
        following = next(each for each in coming if each.kind == "night")
        first, last = (sum(each.seconds_from(self.origin)) / 2 for each in (night, following))
        given = (v for v in self.ward_values if first <= v.t < last)
        return {v.name: v.value for v in given if v.name in RCSQ and night.kind == "night"}

    def press_at(self, t: int, observed: Observed) -> StayPress:
        return StayPress(t, observed, STATES[self.timeline.window(t - 1, t).states[0]])

    def by_stages(self) -> "Stay":
        """The same with a timeline that follows its five stages, if it has them."""
        if not self.stages:
            return self
        codes = np.array(self.codes, np.uint8)
        stages = Hypnogram(np.array(self.stages, "U2")).at(np.arange(len(codes)))
        # Where neither has a state, the monitor's reason is kept.
        codes[(codes >= WAKE) & (codes < FIRST_UNKNOWN)] = code_of("unknown", "unscored")
        for named, code in ((SLEEP, LIGHT), ("N3", DEEP), ("W", WAKE)):
            codes[np.isin(stages, named)] = code
        return replace(self, _timeline=Timeline(codes, (stages == "R").astype(np.float32)))

    def during(self, period: Period) -> "Stay":
        """What was recorded of it, counted from its own start."""
        return self.between(*self.seconds_of(period))

    def between(self, first: int, last: int) -> "Stay":
        first, last = max(0, first), min(last, len(self.codes))
        skipped, kept = nearest_epoch(first), slice(nearest_epoch(first), nearest_epoch(last))
        assert self.origin
        return replace(
            self,
            start=self.origin + timedelta(seconds=first),
            epochs=[moved_epoch(epoch, -skipped) for epoch in self.epochs[kept]],
            spectra=self.spectra[kept],
            codes=self.codes[first:last],
            _timeline=self.timeline.window(first, last),
            events=[(t - first, kind) for t, kind in self.events if first <= t < last],
            transients=_moved((e for e in self.transients if first <= e.t < last), -first),
            alarms=_moved((e for e in self.alarms if first <= e.t < last), -first),
            ward_values=_moved((e for e in self.ward_values if first <= e.t < last), -first),
            presses=_moved((e for e in self.presses if first <= e.t < last), -first),
            stages=self.stages[kept],
            room={name: levels[first:last] for name, levels in self.room.items()},
        )

    def seconds_until(self, other: "Stay") -> int:
        """From this one's start to the other's. Both starts must be known."""
        assert self.origin
        assert other.origin
        return round((other.origin - self.origin).total_seconds())

    def extend(self, later: "Stay", *, between: int) -> None:
        """Add a later recording. The seconds `between` them get this code."""
        shift = self.seconds_until(later)
        self.codes = self.codes[:shift].ljust(shift, bytes([between])) + later.codes
        skipped = nearest_epoch(shift)
        del self.epochs[skipped:], self.spectra[skipped:]
        if len(self.epochs) < skipped:
            self.add([Epoch(epoch=skipped - 1, t=(skipped - 1) * EPOCH_SECONDS)])
        if self.stages or later.stages:
            self.stages = (self.stages + [UNSCORED] * skipped)[:skipped] + later.stages
        self.epochs += [moved_epoch(epoch, skipped) for epoch in later.epochs]
        self.spectra += later.spectra
        self.events += [(t + shift, kind) for t, kind in later.events]
        self.alarms += _moved(later.alarms, shift)
        self.ward_values += _moved(later.ward_values, shift)
        self.presses += _moved(later.presses, shift)
        for name in {*self.room, *later.room}:
            levels = np.full(len(self.codes), np.nan, np.float32)
            for at, part in ((0, self.room.get(name, ())), (shift, later.room.get(name, ()))):
                levels[at : at + len(part)] = part[: len(levels) - at]
            self.room[name] = levels
        self.running, self._timeline = later.running, None
        self.simulated |= later.simulated
        if self.blinded is not None and later.blinded is not None:
            self.blinded += [(first + shift, last + shift) for first, last in later.blinded]
        else:
            self.blinded = None


def moved_epoch(epoch: Epoch, epochs: int) -> Epoch:
    moved = copy(epoch)
    moved.epoch += epochs
    moved.t += epochs * EPOCH_SECONDS
    return moved


def nearest_epoch(t: int) -> int:
    return (t + EPOCH_SECONDS // 2) // EPOCH_SECONDS


def _moved(entries: Iterable[_Timed], seconds: int) -> list[_Timed]:
    return [each._replace(t=each.t + seconds) for each in entries]
