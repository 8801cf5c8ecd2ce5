"""A processor that carries on with a recording that was interrupted."""

from datetime import datetime

from numpy.typing import ArrayLike

from .eeg.state.model import Model
from .eeg.state.observations import ObservedEeg
from .eeg.state.terms import Observation, Withheld
from .eeg.state.tracker import Memory
from .night import Night
from .processor import Processor
from .readings import EPOCH_SECONDS, Output
from .sleep_log import SleepLog


class StayObservation(Observation):
    """Its time is negative if it was made during an earlier recording of the patient."""

    def __post_init__(self) -> None:
        pass


class ResumedProcessor(Processor):
    """Feed it the stored signal from second `begin`, a multiple of 30, and then the new signal.

    It gives only what follows `known_until`. `log` has counted the seconds up to then, and
    `memory` is the last one from before then. Both, and observations, have the recording's times.
    """

    too_fast = False
    """Set it while the source sends faster than its stated rate."""

    def __init__(
        self,
        eeg_rate: float | None,
        ecg_rate: float | None,
        *,
        filtered: bool,
        passband: tuple[float, float] | None,
        model: Model,
        memory: Memory | None,
        log: SleepLog,
        begin: int,
        known_until: int,
    ) -> None:
        self._begin, self._known = begin, known_until - begin
        self._log, log.origin = log, begin
        super().__init__(eeg_rate, ecg_rate, filtered=filtered, passband=passband, model=model)
        self._tracker.resume(begin, memory)

    @property
    def memory(self) -> Memory | None:
        return self._tracker.memory

    def add_observed_eeg(self, eeg: dict[int, ObservedEeg | None]) -> None:
        """For observations whose EEG is in an earlier recording."""
        self._tracker.patient.stored = self._tracker.patient.stored | eeg

    def _sleep_log(self, start: datetime | None, night: Night) -> SleepLog:
        return self._log

    def _withheld(self) -> Withheld | None:
        return "too_fast" if self.too_fast else self._sedation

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
