"""The one processor that live beds, replay and file analysis all run."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .idos import IdosIndex
from .inlet import Inlet
from .readings import EPOCH_SECONDS, Epoch, Output, Reading, known
from .spectra import BANDS


class Processor:
    def __init__(self, eeg_rate: float | None = None, ecg_rate: float | None = None) -> None:
        self._eeg = eeg_rate is not None
        self._inlet = Inlet(eeg_rate or ecg_rate or 0)
        self._index = IdosIndex(self._inlet.rate) if self._eeg else None
        self._t = 0
        self._spectra: list[Floats] = []

    def feed(self, eeg: ArrayLike = (), ecg: ArrayLike = ()) -> Output:
        samples = np.asarray(eeg if self._eeg else ecg, dtype=np.float64)
        if samples.ndim == 2:
            samples = samples[0] - samples[1] if len(samples) == 2 else samples[0]
        output = Output()
        seconds = self._inlet.feed(samples)
        if seconds is None:
            return output
        result = self._index.advance(seconds) if self._index else None
        for row, second in enumerate(seconds):
            self._t += 1
            reading = Reading(t=self._t)
            output.readings.append(reading)
            if result is None:
                continue
            *bands, used = result.bands[row].tolist()
            reading.idos, reading.window_s = known(float(result.idos[row])), int(used)
            reading.idos_status = "warming_up" if reading.idos is None else "ok"
            if self._t > 1 and np.isnan(result.spectra[row, 0]):
                reading.idos_status = "missing"
            elif np.ptp(second) < 1:
                reading.idos_status = "flat"
            reading.delta, reading.theta, reading.alpha, reading.beta, reading.gamma = map(
                known, bands
            )
            if reading.idos is not None:
                for name, power in zip(BANDS, bands, strict=True):
                    setattr(reading, f"rel_{name}", power / sum(bands))
            if np.isfinite(result.spectra[row, 0]):
                self._spectra.append(result.spectra[row, 1:])
            if self._t % EPOCH_SECONDS == 0:
                epoch = Epoch(epoch=self._t // EPOCH_SECONDS - 1, t=self._t - EPOCH_SECONDS)
                epoch.idos, epoch.missing_s = reading.idos, EPOCH_SECONDS - len(self._spectra)
                if self._spectra:
                    mean = np.mean(self._spectra, axis=0)
                    epoch.spectrum_db = (10 * np.log10(mean + 1e-10)).round(1).tolist()
                self._spectra.clear()
                output.epochs.append(epoch)
        return output

    def finish(self) -> Output:
        return Output()
