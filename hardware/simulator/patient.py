"""A seeded simulated patient, for demonstrations and tests. It is no evidence of accuracy."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..channels.derivation import Overrides, select
from ..core.source import Channel, Samples, SourceInfo
from .ecg import EcgSynthesis
from .eeg import EegSynthesis
from .faults import Fault, apply_faults, is_ill
from .stages import EPOCH_SECONDS, Script, stages

RATE = 256
CHANNELS = [Channel(n, label, "uV", RATE) for n, label in enumerate(("C3", "C4", "ECG"), 1)]
_NO_OVERRIDES = Overrides()


class SimulatedPatient:
    def __init__(
        self,
        seed: int,
        stages: Script = (),
        faults: Sequence[Fault] = (),
        seconds: float = math.inf,
        overrides: Overrides = _NO_OVERRIDES,
    ) -> None:
        self._seed = seed
        self._script = stages
        self._faults = faults
        self._seconds = seconds
        self._selection = selection = select(CHANNELS, overrides)
        self.info = SourceInfo(
            kind="sim",
            identity=f"seed {seed}",
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            simulated=True,
        )

    def stages(self) -> Iterator[str]:
        """The stage that each epoch is made from."""
        return stages(self._rng(0), self._script)

    def pieces(self, skip: float = 0) -> Iterator[tuple[Samples, Samples]]:
        """An epoch at a time. Those that lie within the first `skip` seconds are left blank."""
        eeg, ecg = EegSynthesis(self._rng(1), RATE), EcgSynthesis(self._rng(2), RATE)
        fault_rng = self._rng(3)
        blank = self._selection.samples(lambda _: np.zeros(EPOCH_SECONDS * RATE))
        for number, stage in enumerate(self.stages()):
            if number * EPOCH_SECONDS >= self._seconds:
                return
            if (number + 1) * EPOCH_SECONDS <= min(skip, self._seconds):
                yield blank
                continue
            t = number * EPOCH_SECONDS + np.arange(EPOCH_SECONDS * RATE) / RATE
            rows = np.vstack(
                [eeg.epoch(stage, spindles=not is_ill(self._faults, t)), ecg.epoch(stage)]
            )
            apply_faults(self._faults, rows, t, fault_rng)
            rows = rows[:, : np.searchsorted(t, self._seconds)]
            yield self._selection.samples(lambda channel, rows=rows: rows[channel.number - 1])

    def _rng(self, part: int) -> np.random.Generator:
        """A stream of its own for each part, so that a fault changes nothing outside its time."""
        return np.random.default_rng([self._seed, part])
