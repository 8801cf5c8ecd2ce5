"""One processor's work in two parts, so that the ECG's part can run on another core."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, Self

from .core.arrays import Floats
from .processor import Processor
from .readings import Epoch, Output, Reading

_OF_READING = attrgetter("ecg_status", "hr", "lf_hf", "hrv_reason")
_EPOCH_FIELDS = (
    *("hr", "lf", "hf", "lf_nu", "hf_nu", "ln_lf_nu", "ln_hf_nu"),
    *("lf_hf", "lf_hf_uncorrected", "hrv_reason"),
)


class HeartResults(NamedTuple):
    """The ECG's fields of readings and epochs by their `t`, in a form that is quick to pickle."""

    readings: dict[int, tuple[Any, ...]]
    epochs: dict[int, tuple[Any, ...]]
    beats: list[float]

    @classmethod
    def of(cls, output: Output) -> Self:
        return cls(
            {reading.t: _OF_READING(reading) for reading in output.readings},
            {epoch.t: attrgetter(*_EPOCH_FIELDS)(epoch) for epoch in output.epochs},
            output.beats,
        )


class _HeartFromElsewhere:
    def __init__(self, results: Iterator[HeartResults]) -> None:
        self._results, self._held = results, HeartResults({}, {}, [])

    def advance(
        self, seconds: Floats, readings: Sequence[Reading], epochs: dict[int, Epoch]
    ) -> list[float]:
        beats = []
        for r in readings:
            if r.t not in self._held.readings:
                self._held = next(each for each in self._results if each.readings)
                beats += self._held.beats
            r.ecg_status, r.hr, r.lf_hf, r.hrv_reason = self._held.readings[r.t]
            if epoch := epochs.get(r.t):
                for name, value in zip(_EPOCH_FIELDS, self._held.epochs[epoch.t], strict=True):
                    setattr(epoch, name, value)
        return beats

    def finish(self) -> list[float]:
        return [t for each in self._results for t in each.beats]


class SplitProcessor(Processor):
    def take_heart_from(self, results: Iterator[HeartResults]) -> None:
        """Those of a processor that is fed the same ECG alone, up to and with its `finish`."""
        self._ecg = self._ecg and _HeartFromElsewhere(results)
