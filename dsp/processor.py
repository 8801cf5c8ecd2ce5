"""The one processor that live beds, replay and file analysis all run."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .core.arrays import Floats
from .core.inlet import Inlet, derivation
from .core.lag import LagLimiter
from .ecg.path import EcgPath
from .eeg.heartbeat import MAX_PEAKS, PeakFinder
from .eeg.path import EegPath
from .eeg.state.model import DEFAULT, Model
from .eeg.state.terms import Observation, Sedation, Thresholds, Withheld
from .eeg.state.tracker import StateTracker
from .night import Night
from .readings import EPOCH_SECONDS, Epoch, Output, Reading
from .sleep_log import SleepLog

_MIN_EEG_RATE, _MIN_ECG_RATE, _MAX_RATE = 100, 50, 32768
_USUAL_NIGHT = Night()
_NOTHING = np.empty(0)
_NO_PEAKS = np.empty((0, MAX_PEAKS + 1))
_MAX_HIGH_PASS_HZ, _MIN_LOW_PASS_HZ, _GAMMA_LOW_PASS_HZ = 1, 28, 45


class _HeartPath(Protocol):
    def advance(
        self, seconds: Floats, readings: Sequence[Reading], epochs: dict[int, Epoch]
    ) -> list[float]: ...

    def finish(self) -> list[float]: ...


class Processor:
    """Samples in microvolts in, readings out. It is causal, and blocks may have any size.

    Give the rate of each signal that there is. `start`, the time of the first sample, is needed
    only for the totals of the night. `thresholds` switches the state to the paper's mode.

    `passband` is what the recorder's filters let through, in Hz. The state needs 1 to 28 Hz.
    `filtered` without it says that the EEG lacks bands, but not which. Only the paper's mode gives
    a state from EEG that lacks what is needed.
    """

    _tracker_type = StateTracker

    def __init__(
        self,
        eeg_rate: float | None = None,
        ecg_rate: float | None = None,
        *,
        start: datetime | None = None,
        night: Night = _USUAL_NIGHT,
        thresholds: Thresholds | None = None,
        filtered: bool = False,
        passband: tuple[float, float] | None = None,
        model: Model | None = None,
    ) -> None:
        if eeg_rate is None and ecg_rate is None:
            raise ValueError("give eeg_rate, ecg_rate or both")
        low, high = passband or (0, 0 if filtered else np.inf)
        self._tracker = self._tracker_type(
            model or DEFAULT,
            has_gamma=high >= _GAMMA_LOW_PASS_HZ,
            filtered=low > _MAX_HIGH_PASS_HZ or high < _MIN_LOW_PASS_HZ,
        )
        self._thresholds = thresholds
        self._sedation: Sedation | None = None
        self._log = self._sleep_log(start, night)
        self._eeg: EegPath | None = None
        self._ecg: _HeartPath | None = None
        if eeg_rate is not None:
            _check_rate("eeg_rate", eeg_rate, _MIN_EEG_RATE, "there is no gamma band")
            self._head = Inlet(eeg_rate)
            self._eeg = EegPath(self._head.rate, self._tracker, self._log)
        if ecg_rate is not None:
            _check_rate("ecg_rate", ecg_rate, _MIN_ECG_RATE, "beats cannot be timed")
            self._heart = Inlet(ecg_rate)
            self._ecg = EcgPath(self._heart.rate, self._heart.delay)
            self._peak_finder = PeakFinder(self._heart.rate)
        self._waiting: deque[tuple[list[Floats], Thresholds | None, Withheld | None]] = deque()
        """Seconds of EEG, with the settings that they came under, that wait for their ECG."""
        self._ecg_peaks = _NO_PEAKS
        """Of the seconds that wait for their EEG."""
        self._lag = LagLimiter(eeg_rate, ecg_rate) if eeg_rate and ecg_rate else None
        self._lead_count = 0
        self._eeg_t = self._ecg_t = self._given = 0
        self._readings: list[Reading] = []
        self._epochs: dict[int, Epoch] = {}
        self._finished = False

    @property
    def thresholds(self) -> Thresholds | None:
        return self._thresholds

    @thresholds.setter
    def thresholds(self, thresholds: Thresholds | None) -> None:
        self._thresholds = thresholds

    @property
    def sedation(self) -> Sedation | None:
        """While "sedated" or "paralysed", the state is unknown for that reason."""
        return self._sedation

    @sedation.setter
    def sedation(self, sedation: Sedation | None) -> None:
        self._sedation = sedation

    @property
    def observations(self) -> Sequence[Observation]:
        """What staff have seen. Set each one by the time that its second has been fed."""
        return self._tracker.patient.observations

    @observations.setter
    def observations(self, observations: Sequence[Observation]) -> None:
        self._tracker.patient.observations = observations

    def feed(self, eeg: ArrayLike | None = None, ecg: ArrayLike | None = None) -> Output:
        """Take the next samples of either signal or both. NaN is a missing sample.

        `eeg` is the derivation, or two rows such as C3 and C4, which lets a single dead electrode
        be noticed. A second's reading comes when every signal has reached its end. A signal that
        is left over ten minutes behind counts as missing, and its samples of that time are dropped.
        """
        rows, heart = self._checked(_floats(eeg), _floats(ecg))
        if self._lag:
            rows, heart = self._lag.limit(rows, heart)
        beats: list[float] = []
        leads = []
        if rows.size and (seconds := self._head.feed(rows)) is not None:
            self._waiting.append((leads := list(seconds), self._thresholds, self._withheld()))
        if self._ecg and (seconds := self._heart.feed(heart)) is not None:
            beats = self._ecg.advance(seconds, self._open(self._ecg_t, len(seconds)), self._epochs)
            self._ecg_t += len(seconds)
            self._keep_peaks(seconds)
        elif not leads:
            return Output()
        self._advance_eeg(wait_for_ecg=bool(self._ecg))
        if leads and self._waiting:  # the caller may reuse its array
            newest = self._waiting[-1][0]
            newest[:] = [lead.copy() for lead in newest]
        reached = [t for path, t in ((self._eeg, self._eeg_t), (self._ecg, self._ecg_t)) if path]
        return self._release(min(reached), beats)

    def finish(self) -> Output:
        """End the recording: the last beats, and the seconds that only one signal reached."""
        beats = self._ecg.finish() if self._ecg and not self._finished else []
        self._finished = True
        self._advance_eeg(wait_for_ecg=False)
        for reading in self._readings:
            if self._ecg and reading.t > self._ecg_t:
                reading.ecg_status, reading.hrv_reason = "missing", "too_few_beats"
            if self._eeg and reading.t > self._eeg_t:
                reading.idos_status = reading.state_reason = "missing"
        return self._release(max(self._eeg_t, self._ecg_t), beats)

    def _sleep_log(self, start: datetime | None, night: Night) -> SleepLog:
        return SleepLog(start, night)

    def _withheld(self) -> Withheld | None:
        return self._sedation

    def _keep_peaks(self, ecg: Floats) -> None:
        if self._eeg:
            peaks = self._peak_finder.advance(ecg)
            if lag := self._heart.delay - self._head.delay:
                peaks[:, :MAX_PEAKS] -= lag
            self._ecg_peaks = np.vstack([self._ecg_peaks, peaks]) if len(self._ecg_peaks) else peaks

    def _advance_eeg(self, *, wait_for_ecg: bool) -> None:
        """A second of EEG needs the same second of ECG, to have the heartbeat removed."""
        while self._eeg and self._waiting and (len(self._ecg_peaks) or not wait_for_ecg):
            leads, thresholds, withheld = self._waiting.popleft()
            rest_of_epoch = EPOCH_SECONDS - self._eeg_t % EPOCH_SECONDS
            count = min(len(leads[0]), len(self._ecg_peaks) or rest_of_epoch, rest_of_epoch)
            if count < len(leads[0]):
                self._waiting.appendleft(([lead[count:] for lead in leads], thresholds, withheld))
                leads = [lead[:count] for lead in leads]
            peaks, self._ecg_peaks = self._ecg_peaks[:count], self._ecg_peaks[count:]
            self._tracker.use(thresholds, withheld)
            readings = self._open(self._eeg_t, count)
            self._eeg_t += count
            self._eeg.advance(leads, peaks, readings, self._epochs.get(self._eeg_t))

    def _checked(self, eeg: Floats, ecg: Floats) -> tuple[Floats, Floats]:
        if self._finished:
            raise ValueError("the recording has been finished. Make a new Processor")
        if (eeg.size and not self._eeg) or (ecg.size and not self._ecg):
            raise ValueError("samples came for a signal whose rate was not given")
        if ecg.ndim != 1 or not (eeg.ndim == 1 or (eeg.ndim == 2 and len(eeg) in (1, 2))):
            raise ValueError(
                f"eeg has the shape (n,) or (2, n), and ecg (n,); not {eeg.shape}, {ecg.shape}"
            )
        if not eeg.size:
            return np.empty((self._lead_count or 1, 0)), ecg
        rows = eeg[None] if eeg.ndim == 1 else eeg
        if self._eeg_t and not self._lead_count:  # it has been missing from the start, as one row
            return derivation(rows)[None], ecg
        if self._lead_count not in (0, len(rows)):
            raise ValueError(f"eeg has had {self._lead_count} row(s) so far, and now {len(rows)}")
        self._lead_count = len(rows)
        return rows, ecg

    def _open(self, after: int, count: int) -> list[Reading]:
        """The readings of `count` seconds, made if the other signal has not been there yet."""
        for t in range(self._given + len(self._readings) + 1, after + count + 1):
            self._readings.append(Reading(t=t))
            if t % EPOCH_SECONDS == 0:
                self._epochs[t] = Epoch(epoch=t // EPOCH_SECONDS - 1, t=t - EPOCH_SECONDS)
        return self._readings[after - self._given : after - self._given + count]

    def _release(self, until: int, beats: list[float]) -> Output:
        count, self._given = until - self._given, until
        readings = self._readings[:count]
        del self._readings[:count]
        epochs = [self._epochs.pop(r.t) for r in readings if r.t in self._epochs]
        return Output(readings=readings, epochs=epochs, beats=beats)


def _floats(samples: ArrayLike | None) -> Floats:
    if type(samples) is np.ndarray:
        return np.asarray(samples, np.float64)
    if isinstance(samples, np.ma.MaskedArray):
        return np.ma.filled(samples.astype(np.float64), np.nan)
    return _NOTHING if samples is None else np.asarray(samples, np.float64)


def _check_rate(name: str, rate: float, least: int, below: str) -> None:
    if not least <= rate <= _MAX_RATE:
        raise ValueError(
            f"{name} must be from {least} to {_MAX_RATE} Hz, not {rate}: below {least} Hz {below}"
        )


def process(
    eeg: ArrayLike | None = None,
    eeg_rate: float | None = None,
    *,
    ecg: ArrayLike | None = None,
    ecg_rate: float | None = None,
    start: datetime | None = None,
    thresholds: Thresholds | None = None,
) -> Output:
    """A whole recording at once. The arguments are those of Processor and its `feed`."""
    processor = Processor(eeg_rate, ecg_rate, start=start, thresholds=thresholds)
    output, rest = processor.feed(eeg, ecg), processor.finish()
    output.readings += rest.readings
    output.epochs += rest.epochs
    output.beats += rest.beats
    return output
