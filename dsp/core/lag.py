"""Keeping one signal from waiting without end for the other."""

import numpy as np

from .arrays import Floats

MAX_LAG_SECONDS = 600


class LagLimiter:
    """Only a lag from before the present call counts, so that a whole night of one signal can
    still be followed by the whole night of the other.
    """

    def __init__(self, eeg_rate: float, ecg_rate: float) -> None:
        self._rates = eeg_rate, ecg_rate
        self._given = [0, 0]
        self._passed = [0, 0]
        """More than were given, where missing samples have been filled in."""

    def limit(self, eeg: Floats, ecg: Floats) -> tuple[Floats, Floats]:
        reached = [count / rate for count, rate in zip(self._given, self._rates, strict=True)]
        return (
            self._limited(0, eeg, reached[1] if ecg.size else 0),
            self._limited(1, ecg, reached[0] if eeg.size else 0),
        )

    def _limited(self, signal: int, samples: Floats, other_s: float) -> Floats:
        late = self._passed[signal] - self._given[signal]
        self._given[signal] += samples.shape[-1]
        if late:
            samples = samples[..., late:]
        self._passed[signal] += samples.shape[-1]
        due = int((other_s - MAX_LAG_SECONDS) * self._rates[signal])
        if (missing := due - self._passed[signal]) > 0:
            self._passed[signal] = due
            filler = np.full((*samples.shape[:-1], missing), np.nan)
            return np.concatenate((samples, filler), axis=-1)
        return samples
