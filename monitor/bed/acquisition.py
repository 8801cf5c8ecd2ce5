"""A recording's processor, which can take up where an earlier one stopped."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...dsp import Output
from ...dsp.eeg.state.model import Model
from ...dsp.eeg.state.terms import State
from ...dsp.eeg.state.tracker import Memory
from ...dsp.resumed import ResumedProcessor
from ...hardware.core.source import Block, Samples, joined
from ..storage.records import BedsideObservation, RecordingMetadata, RecordingState


class StoredPast(NamedTuple):
    """What a processor needs of a recording, to go on after the reading `t`."""

    t: int = 0
    begin: int = 0
    """The start of the epoch from which `pieces` run up to `t`."""
    pieces: Sequence[tuple[Samples, Samples]] = ()
    states: Sequence[State] = ()
    memory: Memory | None = None


class Processed(NamedTuple):
    samples: Block
    output: Output
    memory: Memory | None
    """If it has been renewed."""


class Acquisition:
    def __init__(
        self, metadata: RecordingMetadata, state: RecordingState, model: Model, past: StoredPast
    ) -> None:
        """It processes the past again, which takes about a tenth of a second."""
        eeg, ecg = metadata.eeg, metadata.ecg
        self._state, self._leads = state, eeg.leads if eeg else 1
        self._observations: list[BedsideObservation] | None = None
        self._rates = eeg.rate if eeg else 0.0, ecg.rate if ecg else 0.0
        self._indices = round(past.begin * self._rates[0]), round(past.begin * self._rates[1])
        self._held: list[Block] = []
        self._due = [0.0, 0.0]
        self.processor = ResumedProcessor(
            self._rates[0] or None,
            self._rates[1] or None,
            start=metadata.start,
            night=metadata.night,
            filtered=bool(eeg and eeg.filtered),
            passband=eeg.passband if eeg else None,
            model=model,
            memory=past.memory,
            begin=past.begin,
            states=past.states,
            known_until=past.t,
        )
        for piece in past.pieces:
            self.feed(*piece)
        self.feed(*self.missing_until(past.t))

    @property
    def seconds(self) -> float:
        """How far the signal that is furthest has come."""
        (eeg, ecg), (eeg_rate, ecg_rate) = self._indices, self._rates
        return max(eeg / (eeg_rate or 1), ecg / (ecg_rate or 1))

    def feed(self, eeg: Samples, ecg: Samples) -> tuple[Block, Processed | None]:
        """Blocks are held until a second is complete, since each call of the processor costs."""
        block = Block(eeg, ecg, *self._indices)
        self._indices = eeg_end, ecg_end = (
            block.eeg_index + eeg.shape[1],
            block.ecg_index + len(ecg),
        )
        self._held.append(block)
        if eeg_end < self._due[0] and ecg_end < self._due[1]:
            return block, None
        held, self._held = self._held, []
        self._due = [*map(_end_of_second, self._indices, self._rates)]
        samples = joined(held)
        processor, state = self.processor, self._state
        processor.thresholds, processor.sedation = state.thresholds, state.sedation
        if state.observations is not self._observations:  # the list is replaced, never changed
            self._observations = state.observations
            processor.observations = tuple(each.for_processor() for each in self._observations)
        known, output = processor.memory, processor.feed(samples.eeg, samples.ecg)
        return block, Processed(
            samples, output, None if processor.memory is known else processor.memory
        )

    def missing_until(self, t: int) -> tuple[Samples, Samples]:
        eeg, ecg = (
            max(0, round(t * rate) - i) for rate, i in zip(self._rates, self._indices, strict=True)
        )
        return np.full((self._leads, eeg), np.nan), np.full(ecg, np.nan)


def _end_of_second(index: int, rate: float) -> float:
    """The index at which the processor next has work. If it resamples, that is at any moment."""
    if not rate:
        return math.inf
    return 0 if rate % 1 else (index // rate + 1) * rate
