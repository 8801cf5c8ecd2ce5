"""A recording's epochs in compact form: what the night's measures and its report are made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ..dsp import Epoch, Night, Reading
from ..dsp.readings import EPOCH_SECONDS
from ..dsp.timeline import Timeline, code_of
from .measures.transients import Transient
from .scoring.hypnogram import STAGE_OF_STATE, UNSCORED, Hypnogram


@dataclass(slots=True)
class EpochSeries:
    start: datetime | None
    night: Night = field(default_factory=Night)
    epochs: list[Epoch] = field(default_factory=list)
    events: list[tuple[float, str]] = field(default_factory=list)
    """The time and kind of each care event."""
    transients: list[Transient] = field(default_factory=list)
    spectra: list[NDArray[np.float16] | None] = field(default_factory=list)
    """Each epoch's, in dB, which as lists would take twenty times the memory."""
    codes: bytearray = field(default_factory=bytearray)
    """The state of each second, as a Timeline takes it."""
    _timeline: Timeline | None = None

    def add_readings(self, readings: Sequence[Reading]) -> None:
        self.codes += bytes(code_of(each.state, each.state_reason) for each in readings)

    @property
    def timeline(self) -> Timeline:
        if self._timeline is None or self._timeline.seconds != len(self.codes):
            rem = np.full(len(self.codes), np.nan, np.float32)
            rem[: self.seconds] = self.values("rem").repeat(EPOCH_SECONDS)[: len(rem)]
            self._timeline = Timeline(self.codes, rem)
        return self._timeline

    def add(self, epochs: Sequence[Epoch]) -> None:
        for epoch in epochs:
            lost = range(len(self.epochs), epoch.epoch)
            self.epochs += [
                Epoch(epoch=n, t=n * EPOCH_SECONDS, missing_s=EPOCH_SECONDS) for n in lost
            ]
            self.spectra += [None] * len(lost)
            self.spectra.append(
                np.array(epoch.spectrum_db, np.float16) if epoch.spectrum_db else None
            )
            self.epochs.append(replace(epoch, spectrum_db=None))

    @property
    def seconds(self) -> int:
        return len(self.epochs) * EPOCH_SECONDS

    @property
    def middles(self) -> NDArray[np.float64]:
        return np.arange(EPOCH_SECONDS / 2, self.seconds, EPOCH_SECONDS, dtype=np.float64)

    def values(self, name: str) -> NDArray[np.float64]:
        return np.array([getattr(epoch, name) for epoch in self.epochs], dtype=np.float64)

    @property
    def origin(self) -> datetime | None:
        """The start, in a form to which seconds can be added across a clock change."""
        return self.start.astimezone(UTC) if self.start and self.start.tzinfo else self.start

    def wall_clock(self, t: float) -> datetime | None:
        moment = self.origin and self.origin + timedelta(seconds=t)
        return moment.astimezone(self.night.zone) if moment and moment.tzinfo else moment

    def day_in_words(self, day: date) -> str:
        """EDF gives a recording whose date is withheld the date of 1 January 1985."""
        if (start := self.wall_clock(0)) and start.date() == date(1985, 1, 1):
            return f"day {(day - start.date()).days + 1}"
        return f"{day.day} {day:%b %Y}"

    def live(self) -> Hypnogram:
        stages = np.array([STAGE_OF_STATE[epoch.state] for epoch in self.epochs], "U2")
        return Hypnogram(stages, start=self.start, origin="live")


def stages_in_words(scored: Hypnogram, series: EpochSeries, offset: float = 0) -> list[str | None]:
    """For a table's column `stage`. It is empty where only the live state is known."""
    if scored.origin == "live":
        return [None] * len(series.epochs)
    words = {"R": "REM", UNSCORED: None}
    stages = replace(scored, stages=scored.as_scored()).at(series.middles - offset)
    return [words.get(stage, stage) for stage in stages.tolist()]
