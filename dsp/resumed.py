"""A processor that carries on with a recording that was interrupted."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from numpy.typing import ArrayLike

from .eeg.state.model import Model
from .eeg.state.terms import State, Withheld
from .eeg.state.tracker import Memory
from .processor import Processor
from .readings import EPOCH_SECONDS, Output
from .sleep_log import Night


class ResumedProcessor(Processor):
    """Feed it the stored signal from second `begin`, a multiple of 30, and then the new signal.

    It gives only what follows `known_until`. `states` are those of the seconds up to then, and
    `memory` is the last one from before then. Observations have the recording's times.
    """

    too_fast = False
    """Set it while the source sends faster than its stated rate."""

    def __init__(
        self,
        eeg_rate: float | None,
        ecg_rate: float | None,
        *,
        start: datetime,
        night: Night,
        filtered: bool,
        passband: tuple[float, float] | None,
        model: Model,
        memory: Memory | None,
        begin: int,
        states: Sequence[State],
        known_until: int,
    ) -> None:
        self._begin, self._known = begin, known_until - begin
        super().__init__(
            eeg_rate,
            ecg_rate,
            start=start + timedelta(seconds=begin),
            night=night,
            filtered=filtered,
            passband=passband,
            model=model,
        )
        self._tracker.resume(begin, memory)
        # The totals count the states that were given at the time, not those of the second pass.
        self._log.recall(states, self._known)

    @property
    def memory(self) -> Memory | None:
        return self._tracker.memory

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
