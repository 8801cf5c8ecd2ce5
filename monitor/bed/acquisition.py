"""A recording's processor, which can take up where an earlier run of the program stopped."""

from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from ...dsp import Output
from ...dsp.eeg.state.model import DEFAULT, Model
from ...dsp.readings import EPOCH_SECONDS
from ...dsp.resumed import ResumedProcessor
from ...hardware.core.source import Block, Samples
from ..messages import Message
from ..runtime.background import TURNS
from ..storage.recording_file import SampleReader
from .recording import Recording

_REPLAYED_SECONDS = 420
"""Stored signal that is processed again on resuming: longer than any window. What the
processor has learned over longer is stored."""
_COUNTED_SECONDS = 86400
_STEP_SECONDS = 30


class Acquisition:
    def __init__(self, recording: Recording, model: Model = DEFAULT) -> None:
        self.recording = recording
        about, stored = recording.metadata, recording.stored
        begin = max(0, recording.t - _REPLAYED_SECONDS) // EPOCH_SECONDS * EPOCH_SECONDS
        self._rates = about.eeg.rate if about.eeg else 0.0, about.ecg.rate if about.ecg else 0.0
        with TURNS.turn() if recording.t else nullcontext():
            self._processor = ResumedProcessor(
                self._rates[0] or None,
                self._rates[1] or None,
                start=about.start,
                night=about.night,
                filtered=bool(about.eeg and about.eeg.filtered),
                passband=about.eeg.passband if about.eeg else None,
                model=model,
                memory=stored.memory(),
                begin=begin,
                states=stored.states(max(0, recording.t - _COUNTED_SECONDS), recording.t),
                known_until=recording.t,
            )
        eeg, ecg = SampleReader(stored, "eeg", begin), SampleReader(stored, "ecg", begin)
        for t in range(begin, recording.t, _STEP_SECONDS):
            with TURNS.turn():
                end = min(t + _STEP_SECONDS, recording.t)
                self._process(eeg.until(end), ecg.until(end)[0])
        self._indices = eeg.position, ecg.position

    def feed(self, eeg: Samples, ecg: Samples) -> tuple[Block, Output, list[Message]]:
        """Process and save the next samples."""
        block = Block(eeg, ecg, *self._indices)
        self._indices = block.eeg_index + eeg.shape[1], block.ecg_index + len(ecg)
        known, output = self._processor.memory, self._process(eeg, ecg)
        if (memory := self._processor.memory) and memory is not known:
            self.recording.remember(memory)
        return block, output, self.recording.take(block, output)

    def gap(self, until: int) -> Iterator[tuple[Samples, Samples]]:
        """Missing samples up to this second, to be fed one piece after another."""
        leads = self.recording.metadata.eeg.leads if self.recording.metadata.eeg else 1
        for t in (*range(self.recording.t + _STEP_SECONDS, until, _STEP_SECONDS), until):
            eeg, ecg = (
                max(0, round(t * r) - i) for r, i in zip(self._rates, self._indices, strict=True)
            )
            yield np.full((leads, eeg), np.nan), np.full(ecg, np.nan)

    def _process(self, eeg: Samples, ecg: Samples) -> Output:
        self._processor.thresholds = self.recording.state.thresholds
        self._processor.sedation = self.recording.state.sedation
        self._processor.observations = self.recording.observations
        return self._processor.feed(eeg, ecg)
