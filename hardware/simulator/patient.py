"""A seeded simulated patient, for demonstrations and tests. It is no evidence of accuracy."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from ..channels.derivation import Overrides, select
from ..core.source import Channel, Samples, SourceInfo, Stretch
from .ecg import EcgSynthesis
from .eeg import EegSynthesis
from .eyes_and_chin import eyes_and_chin_epoch
from .faults import Fault, apply_faults, is_ill
from .room import ROOM_CHANNELS, room_epoch
from .stages import EPOCH_SECONDS, Script, stages

RATE = 256
CHANNELS = [Channel(n, label, "uV", RATE) for n, label in enumerate(("C3", "C4", "ECG"), 1)]
_EYES_AND_CHIN = [Channel(4, "EOG", "uV", RATE), Channel(5, "EMG", "uV", RATE)]
_NO_OVERRIDES = Overrides()
_EVENING = datetime(2026, 1, 5, 22)


class SimulatedPatient:
    def __init__(
        self,
        seed: int,
        stages: Script = (),
        faults: Sequence[Fault] = (),
        seconds: float = math.inf,
        overrides: Overrides = _NO_OVERRIDES,
        *,
        room: bool = False,
    ) -> None:
        self._seed = seed
        self._script = stages
        self._faults = faults
        self._seconds = seconds
        self._eyes_and_chin = _EYES_AND_CHIN if overrides.keep else []
        self._room = ROOM_CHANNELS if room or overrides.noise or overrides.light else []
        self.channels = CHANNELS + self._eyes_and_chin + self._room
        self.selection = selection = select(self.channels, overrides)
        self.info = SourceInfo(
            kind="sim",
            identity=f"seed {seed}",
            eeg=selection.eeg.signal if selection.eeg else None,
            ecg=selection.ecg.signal if selection.ecg else None,
            simulated=True,
            kept=selection.kept_channels,
        )

    def stages(self) -> Iterator[str]:
        """The stage that each epoch is made from."""
        return stages(self._rng(0), self._script)

    def pieces(self, skip: float = 0) -> Iterator[tuple[Samples, Samples]]:
        return map(self.selection.samples, self.stretches(skip))

    def stretches(self, skip: float = 0, start: datetime = _EVENING) -> Iterator[Stretch]:
        """An epoch at a time. Those that lie within the first `skip` seconds are left blank."""
        eeg, ecg = EegSynthesis(self._rng(1), RATE), EcgSynthesis(self._rng(2), RATE)
        fault_rng, room_rng, eye_rng = map(self._rng, (3, 4, 5))
        for number, (stage, following) in enumerate(pairwise(self.stages())):
            begin = number * EPOCH_SECONDS
            if begin >= self._seconds:
                return
            if begin + EPOCH_SECONDS <= min(skip, self._seconds):
                yield lambda channel: np.zeros(round(EPOCH_SECONDS * channel.rate))
                continue
            t = begin + np.arange(EPOCH_SECONDS * RATE) / RATE
            signals = np.vstack(
                [eeg.epoch(stage, spindles=not is_ill(self._faults, t)), ecg.epoch(stage)]
            )
            rows = list(signals)
            if self._eyes_and_chin:
                rows += list(eyes_and_chin_epoch(eye_rng, stage, signals[0]))
            apply_faults(self._faults, signals, t, fault_rng)
            if self._room:
                wakes = stage != "W" and following == "W"
                rows += list(room_epoch(room_rng, start + timedelta(seconds=begin), wakes=wakes))
            seconds = np.searchsorted(t, self._seconds) / RATE
            yield {
                channel: row[: math.ceil(seconds * channel.rate)]
                for channel, row in zip(self.channels, rows, strict=True)
            }.__getitem__

    def _rng(self, part: int) -> np.random.Generator:
        """A stream of its own for each part, so that a fault changes nothing outside its time."""
        return np.random.default_rng([self._seed, part])
