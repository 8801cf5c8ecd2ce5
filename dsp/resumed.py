"""A processor that carries on with a recording that was interrupted."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from numpy.typing import ArrayLike

from .processor import Processor
from .readings import EPOCH_SECONDS, Output, Reading
from .sleep_log import Night, SleepLog
from .state import State


class _ResumedLog(SleepLog):
    """Counts the states that were given at the time, not those of the signal's second pass."""

    def __init__(
        self, start: datetime | None, night: Night, states: Sequence[State], until: int
    ) -> None:
        super().__init__(start, night)
        self._until = until
        for t, state in enumerate(states, until - len(states) + 1):
            super().add(Reading(t=t, state=state))

    def add(self, reading: Reading) -> None:
        if reading.t > self._until:
            super().add(reading)


class ResumedProcessor(Processor):
    """Feed it the stored signal from second `begin`, a multiple of 30, and then the new signal.

    It gives only what follows `known_until`. `states` are those of the seconds up to then.
    """

    def __init__(
        self,
        eeg_rate: float | None,
        ecg_rate: float | None,
        *,
        start: datetime,
        night: Night,
        filtered: bool,
        begin: int,
        states: Sequence[State],
        known_until: int,
    ) -> None:
        self._begin, self._known = begin, known_until - begin
        self._states = states
        super().__init__(
            eeg_rate,
            ecg_rate,
            start=start + timedelta(seconds=begin),
            night=night,
            filtered=filtered,
        )
        self._states = ()

    def _sleep_log(self, start: datetime | None, night: Night) -> SleepLog:
        return _ResumedLog(start, night, self._states, self._known)

    def feed(self, eeg: ArrayLike | None = None, ecg: ArrayLike | None = None) -> Output:
        output = super().feed(eeg, ecg)
        output.readings = [r for r in output.readings if r.t > self._known]
        output.epochs = [e for e in output.epochs if e.t + EPOCH_SECONDS > self._known]
        output.beats = [round(t + self._begin, 4) for t in output.beats if t > self._known]
        for reading in output.readings:
            reading.t += self._begin
        for epoch in output.epochs:
            epoch.t += self._begin
            epoch.epoch = epoch.t // EPOCH_SECONDS
        return output
