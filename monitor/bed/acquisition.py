"""A recording's processor, which can take up where an earlier one stopped, and cross a gap."""

import math

import numpy as np

from ...dsp import Output
from ...dsp.eeg.state.model import Model
from ...dsp.readings import EPOCH_SECONDS
from ...dsp.resumed import ResumedProcessor
from ...dsp.sleep_log import SleepLog
from ...hardware.core.source import Block, Samples, joined
from ..clock import Now
from ..storage.records import BedsideObservation
from ..storage.signal_rows import sample_rows
from .events import Past
from .kept import KeptSamples
from .recording import Recording

MEMORY_SECONDS = 360
"""Longer than any window of the processor. What it learns over a longer time is stored."""
_LEAD_IN_SECONDS = 60
"""So much missing signal makes a new processor distrust the running means that it was given."""


class Acquisition:
    def __init__(self, recording: Recording, model: Model, past: Past) -> None:
        """It processes the past's signal again, which takes about 50 ms."""
        self.recording, self._model = recording, model
        eeg, ecg = recording.metadata.signals
        self._rates = eeg.rate if eeg else 0.0, ecg.rate if ecg else 0.0
        self.log = SleepLog(recording.metadata.start, recording.metadata.night)
        self.log.recount(past.states, recording.t)
        self.kept = KeptSamples(recording.t)
        self.restart(recording.t, past.signal)

    @property
    def seconds(self) -> float:
        """How far the signal that is furthest has come."""
        (eeg, ecg), (eeg_rate, ecg_rate) = self._indices, self._rates
        return max(eeg / (eeg_rate or 1), ecg / (ecg_rate or 1))

    def feed(self, eeg: Samples, ecg: Samples) -> tuple[Block, Output | None]:
        """Blocks are held until a second is complete, since each call of the processor costs."""
        block = Block(eeg, ecg, *self._indices)
        self._indices = block.eeg_index + eeg.shape[1], block.ecg_index + len(ecg)
        self._held.append(block)
        if self._indices[0] < self._due[0] and self._indices[1] < self._due[1]:
            return block, None
        samples, self._held = joined(self._held), []
        self._due = [*map(_end_of_second, self._indices, self._rates)]
        self._unstored.append(samples)
        processor, state = self.processor, self.recording.state
        processor.thresholds, processor.sedation = state.thresholds, state.sedation
        if state.observations is not self._observations:  # the list is replaced, never changed
            self._observations = state.observations
            processor.observations = tuple(each.for_processor() for each in self._observations)
            if state.continues and state.continues.model == self._model.label:
                processor.add_observed_eeg(state.continues.observed_eeg)
        return block, processor.feed(samples.eeg, samples.ecg)

    def record(self, output: Output | None, now: Now, *, increment: bool = False) -> None:
        if output and output.readings:
            samples, self._unstored = joined(self._unstored), []
            t, memory = output.readings[-1].t, self.processor.memory
            kept, levels = self.kept.take_until(t)
            eeg, ecg = (samples.eeg_index, samples.eeg), (samples.ecg_index, samples.ecg[None])
            rows = sample_rows([("eeg", *eeg), ("ecg", *ecg), *kept], t)
            self.recording.add(output, rows, memory, now, increment=increment)
            if levels:
                self.recording.add_levels(levels, now)

    def miss_until(self, t: int, now: Now) -> None:
        """Of a long gap, only the last second is recorded. A gap that is over raises no alarm."""
        interrupted = []
        if t - self.seconds > MEMORY_SECONDS:
            self.log.count_unknown(t - 1)
            end = math.ceil(self.seconds / EPOCH_SECONDS) * EPOCH_SECONDS + 1
            interrupted = (self.feed(*self._missing(end))[1] or Output()).epochs
            self.restart(t - 1)
        output = self.feed(*self._missing(t))[1] or Output()
        output.epochs[:0] = interrupted
        self.record(output, now)
        self.kept.continue_at(t)

    def restart(self, t: int, signal: tuple[int, Samples, Samples] | None = None) -> None:
        """With a new processor, whose first reading follows second `t`."""
        begin = signal[0] if signal else epoch_before(t, _LEAD_IN_SECONDS)
        eeg = self.recording.metadata.eeg
        self.processor = ResumedProcessor(
            *(rate or None for rate in self._rates),
            filtered=bool(eeg and eeg.filtered),
            passband=eeg.passband if eeg else None,
            model=self._model,
            memory=self.recording.memory,
            log=self.log,
            begin=begin,
            known_until=t,
        )
        self._observations: list[BedsideObservation] | None = None
        self._indices = round(begin * self._rates[0]), round(begin * self._rates[1])
        self._due, self._held, self._unstored = [0.0, 0.0], list[Block](), list[Block]()
        self.feed(*(signal[1:] if signal else self._missing(t)))
        self._unstored = []

    def _missing(self, t: int) -> tuple[Samples, Samples]:
        counts = zip(self._rates, self._indices, strict=True)
        eeg, ecg = (max(0, math.ceil(t * rate) - index) for rate, index in counts)
        signal = self.recording.metadata.eeg
        return np.full((signal.leads if signal else 1, eeg), np.nan), np.full(ecg, np.nan)


def epoch_before(t: int, seconds: int) -> int:
    return max(0, t - seconds) // EPOCH_SECONDS * EPOCH_SECONDS


def _end_of_second(index: int, rate: float) -> float:
    """The index at which the processor next has work. If it resamples, that is at any moment."""
    if not rate:
        return math.inf
    return 0 if rate % 1 else (index // rate + 1) * rate
