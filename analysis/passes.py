"""The two passes over a recording, which run side by side.

The first runs the processor. The second does the ECG's part for it, and takes the measures that
need the samples themselves.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..dsp import Output, Processor
from ..dsp.eeg.state.terms import Sedation
from ..dsp.split import HeartResults, SplitProcessor
from ..hardware.channels.derivation import Overrides, both_sides, has_both_sides
from ..hardware.core.recorded import Recorded
from ..hardware.edf.export_marks import ExportMarks
from .measures.hemispheres import Hemispheres
from .measures.microstructure import Microstructure
from .second_core import ahead

_SEDATIONS: dict[str, Sedation] = {"sedated": "sedated", "paralysed": "paralysed"}


def processed(file: Recorded, processor: Processor, marks: ExportMarks) -> Iterator[Output]:
    """The first pass. Sedation begins and ends at the sample at which an export says it did."""
    flags: list[tuple[float, Sedation | None]] = [
        (t, _SEDATIONS.get(flag)) for t, flag in marks.sedations
    ]
    position, rate = 0, file.info.rates[0] or 0
    for eeg, ecg in file.pieces():
        while flags and (cut := round(flags[0][0] * rate) - position) < eeg.shape[1]:
            before, eeg = np.hsplit(eeg, [max(0, cut)])
            position += before.shape[1]
            yield processor.feed(before)
            processor.sedation = flags.pop(0)[1]
        position += eeg.shape[1]
        yield processor.feed(eeg, ecg)
    yield processor.finish()


class _OfSamples(NamedTuple):
    details: Microstructure | None
    sides: Hemispheres | None


class Passes:
    def __init__(self, file: Recorded, overrides: Overrides) -> None:
        self._file, self._overrides = file, overrides
        self.of_samples = _OfSamples(None, None)
        """Once `outputs` has ended."""

    def outputs(
        self, processor: SplitProcessor, marks: ExportMarks
    ) -> Generator[Output, None, None]:
        with closing(ahead(self._second_pass)) as results:
            processor.take_heart_from(heart := self._heart_among(results))
            yield from processed(self._file, processor, marks)
            for _ in heart:  # without an ECG, the processor has not waited for the second pass
                pass

    def _heart_among(self, results: Iterator[HeartResults | _OfSamples]) -> Iterator[HeartResults]:
        for result in results:
            if isinstance(result, HeartResults):
                yield result
            else:
                self.of_samples = result

    def _second_pass(self) -> Iterator[HeartResults | _OfSamples]:
        eeg, ecg = self._file.info.eeg, self._file.info.ecg
        heart = Processor(None, ecg.rate) if ecg else None
        details = Microstructure(eeg.rate) if eeg else None
        sides = Hemispheres(eeg.rate) if eeg and has_both_sides(eeg) else None
        for leads, samples in self._file.pieces():
            if heart:
                yield HeartResults.of(heart.feed(ecg=samples))
            for measure in filter(None, (details, sides)):
                measure.add(leads)
        if heart:
            yield HeartResults.of(heart.finish())
        yield _OfSamples(details, sides or (self._sides_apart() if eeg else None))

    def _sides_apart(self) -> Hemispheres | None:
        """Where the derivation has only one of them, they are read in a pass of their own."""
        if not (option := both_sides(self._file.channels)):
            return None
        try:
            both = self._file.choosing(replace(self._overrides, eeg=option, ecg="none"))
        except ValueError:
            return None
        if not both.info.eeg:
            return None
        sides = Hemispheres(both.info.eeg.rate)
        for leads, _ in both.pieces():
            sides.add(leads)
        return sides
