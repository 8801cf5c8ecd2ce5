"""The part of a stay that one page of the report covers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...dsp.night import Period
from ...dsp.readings import EPOCH_SECONDS
from ...dsp.timeline import NOT_CARE, Outcome, PeriodMeasures, Timeline
from ..measures.hemispheres import Hemispheres
from ..measures.icu import timeline_of
from ..measures.microstructure import Microstructure
from ..measures.structure import structure
from ..measures.undefined import Settled, Undefined, settled
from ..measures.whole_night import whole_night
from ..scoring.hypnogram import Hypnogram
from ..stay import Stay, nearest_epoch
from .wording import LONGEST_NIGHT_SECONDS

_Timed = TypeVar("_Timed", bound=tuple[Any, ...])


@dataclass(frozen=True)
class Span:
    """A night or a day, or without a `period` the whole stay. Times are the stay's seconds."""

    stay: Stay
    period: Period | None = None
    scoring: Hypnogram | None = None
    """A person's or YASA's, which begins at `offset`. It takes the place of the live state."""
    offset: float = 0

    @classmethod
    def last_night(cls, stay: Stay) -> Self:
        """The last night that is over. A recording of one night or less is given whole."""
        whole = cls(stay)
        for period in reversed(stay.periods()):
            night = cls(stay, period)
            if period.kind == "night" and not night.is_ongoing and night.is_mostly_recorded:
                return night if night.seconds < whole.seconds else whole
            if period.kind == "night" and night.window[1] <= whole.last:
                return night if whole.is_stay else whole
        return whole

    def periods(self) -> list[Self]:
        """Every night and day of the stay that has a second in it."""
        spans = (replace(self, period=period) for period in self.stay.periods())
        return [span for span in spans if span.seconds > 0]

    @cached_property
    def window(self) -> tuple[int, int]:
        """A period can begin before the stay and end after it."""
        if self.period and self.stay.origin:
            return self.period.seconds_from(self.stay.origin)
        return 0, len(self.stay.codes)

    @property
    def first(self) -> int:
        """From here to `last` is what was recorded of it."""
        return max(0, self.window[0])

    @property
    def last(self) -> int:
        return min(len(self.stay.codes), self.window[1])

    @property
    def seconds(self) -> int:
        return self.last - self.first

    @property
    def is_ongoing(self) -> bool:
        return self.stay.running and self.window[1] > self.last

    @property
    def is_mostly_recorded(self) -> bool:
        return 2 * self.seconds >= self.window[1] - self.window[0]

    @cached_property
    def is_stay(self) -> bool:
        """Whether it is too long to be told as one night."""
        in_bed = self.scoring and len(self.scoring.in_bed().stages) * self.scoring.epoch_s
        return self.period is None and min(self.seconds, in_bed or np.inf) > LONGEST_NIGHT_SECONDS

    @cached_property
    def part(self) -> Stay:
        """Its epochs, counted from its own start."""
        return self.stay.during(self.period) if self.period else self.stay

    @property
    def epoch_seconds(self) -> tuple[int, int]:
        """Where the epochs of `part` lie in the stay."""
        first = nearest_epoch(self.first) * EPOCH_SECONDS
        return first, first + self.part.seconds

    @cached_property
    def stages(self) -> tuple[Hypnogram, float]:
        """With the second of `part` at which they begin."""
        if self.scoring is None:
            return self.part.live(), 0
        if self.period is None:
            return self.scoring, self.offset
        shift = self.epoch_seconds[0] - self.offset
        arousals = self.scoring.arousals and [t - shift for t in self.scoring.arousals]
        stages = self.scoring.at(self.part.middles + shift)
        return Hypnogram(stages, arousals=arousals, origin=self.scoring.origin), 0

    @cached_property
    def timeline(self) -> Timeline:
        """Of the whole stay."""
        if self.scoring is None:
            return self.stay.timeline
        return timeline_of(self.scoring.at(self.stay.middles - self.offset))

    @cached_property
    def totals(self) -> PeriodMeasures:
        if self.scoring is None:
            return self.stay.measures(self.period) if self.period else self.timeline.measures()
        # A scoring has its own lights off and on, and each run of wake in it is an awakening.
        scored, length = self.stages[0], self.window[1] - self.window[0]
        bed = scored.in_bed()
        totals = timeline_of(bed.stages, scored.epoch_s).measures(0, self.period and length)
        woke = structure(bed, five_stages=True)["awakenings"]
        return replace(
            totals,
            awakenings=0 if isinstance(woke, Undefined) else int(woke),
            rem_s=round(np.count_nonzero(bed.stages == "R") * scored.epoch_s),
        )

    @cached_property
    def care(self) -> list[tuple[float, str, Outcome]]:
        events = self.within(self.stay.events)
        return [(t, kind, self.timeline.outcome(t)) for t, kind in events if kind not in NOT_CARE]

    def night_measures(
        self,
        details: Microstructure | Undefined | None,
        sides: Hemispheres | None,
        fed_from: int = 0,
    ) -> Settled:
        """`details` and `sides` have had the samples from the stay's second `fed_from` on."""
        first, last = (t - fed_from for t in self.epoch_seconds)
        if isinstance(details, Microstructure):
            details = details.window(first, last)
        sides = sides and sides.window(first, last)
        return settled(whole_night(self.part, *self.stages, None, details, sides))

    def within(self, entries: Sequence[_Timed]) -> list[_Timed]:
        """Of entries that begin with their time. The whole stay holds them all."""
        first, last = self.window if self.period else (-np.inf, np.inf)
        return [entry for entry in entries if first <= entry[0] < last]

    def room(self, name: str) -> NDArray[np.float64] | None:
        """For each recorded second. None if it was never measured in this time."""
        levels = np.array(self.stay.room.get(name, ())[self.first : self.last], np.float64)
        if not np.isfinite(levels).any():
            return None
        return np.pad(levels, (0, self.seconds - len(levels)), constant_values=np.nan)

    def clock(self, t: float) -> str:
        """Such as "03:15", with the day where that is in doubt."""
        if (wall := self.stay.wall_clock(t)) is None:
            return f"+{int(t // 3600)}:{int(t % 3600 // 60):02}"
        day = self.stay.day_in_words(wall.date()).removesuffix(f" {wall.year}")
        in_doubt = self.seconds > LONGEST_NIGHT_SECONDS or not self.first <= t <= self.last
        return f"{day} {wall:%H:%M}" if in_doubt else f"{wall:%H:%M}"

    @property
    def name(self) -> str:
        if self.period is None:
            return "Whole stay" if self.is_stay else "Whole recording"
        return f"{self.period.kind.capitalize()} of {self.stay.day_in_words(self.period.date)}"

    @property
    def short_name(self) -> str:
        return self.name.removesuffix(f" {self.period.date.year}") if self.period else self.name
