"""The EEG without dropouts, mains, heartbeat and bad seconds, and the indices made from that."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.filters import LeadFilters
from ..core.inlet import derivation
from ..core.mains import cap_skirt, notches, restoring_gains
from ..core.smoothing import TrailingMean
from ..core.spectra import BANDS, BIN_HZ, BINS, Spectra, band_powers
from .dropouts import DropoutBridge
from .heartbeat import HeartbeatRemover
from .idos import WINDOW_SECONDS, gamma_over_delta
from .measures import Measures, SecondMeter
from .quality import DEAD, QualityChecker, SecondQuality
from .suppression import Suppression

_MIN_CLEAN_SECONDS = 60
_QUICK_SECONDS = 30
_STALE_SECONDS = 10
_EDGE_SHARE = 0.95
_RESTLESS_POWER = 15.0


class CleanSecond(NamedTuple):
    """NaN is a value that cannot be given."""

    verdict: SecondQuality
    idos: float
    idos_30s: float
    edge_hz: float
    emg_db: float
    suppression: float
    suppressed: bool
    restless: bool


class CleanSeconds(NamedTuple):
    seconds: list[CleanSecond]
    delayed_leads: Floats
    """By lead and second, one second late, and with the bad seconds still in."""
    samples: Floats
    """Of the derivation; NaN in bad seconds."""
    spectra: Floats
    rounding_noise: Floats
    """For each second, the µV²/Hz that the converter's steps add to its spectrum."""


class CleanEeg:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._dropouts = DropoutBridge()
        self._notches = LeadFilters(notches(rate))
        self._heartbeat = HeartbeatRemover(rate)
        self._gains = restoring_gains(rate)
        self._measuring = SecondMeter(rate)
        self._checker = QualityChecker(rate)
        self._spectra = Spectra(rate)
        self._long = TrailingMean(len(BANDS), WINDOW_SECONDS, _MIN_CLEAN_SECONDS)
        self._quick = TrailingMean(BINS, _QUICK_SECONDS, _QUICK_SECONDS // 2)
        self._suppression = Suppression()
        self._t = 0
        self._bad_run = 0

    def advance(self, raw_leads: list[Floats], ecg_peaks: Floats) -> CleanSeconds:
        bridged, steps = self._dropouts.advance(raw_leads)
        leads = self._notches.advance(bridged)
        delayed = self._heartbeat.remove(leads, ecg_peaks)
        samples = derivation(leads)
        measures = self._measuring.advance(bridged, steps, samples)
        verdicts = [self._checker.check(m) for m in measures]
        # As a gap, a bad second also restarts the band-pass, which would ring for ten more.
        for row, verdict in enumerate(verdicts):
            if verdict.unusable:
                samples[row] = np.nan
        spectra = self._spectra.advance(samples) * self._gains
        for row, verdict in enumerate(verdicts):
            if verdict.mains_hz == 50:
                cap_skirt(spectra[row])
        long, quick = self._long.advance(band_powers(spectra)), self._quick.advance(spectra)
        indices = _indices(long, band_powers(quick), quick).tolist()
        seconds = [self._second(*each) for each in zip(measures, verdicts, indices, strict=True)]
        noise = steps * steps * (len(leads) / (6 * self._rate))
        return CleanSeconds(seconds, delayed, samples, spectra, noise)

    def _second(self, m: Measures, verdict: SecondQuality, indices: list[float]) -> CleanSecond:
        self._t += 1
        self._bad_run = self._bad_run + 1 if verdict.unusable else 0
        dead = verdict.fault in DEAD
        idos, idos_30s, edge = (
            [math.nan] * 3 if dead or self._bad_run >= _STALE_SECONDS else indices
        )
        suppression, suppressed = self._suppression.add(
            m.suppressed, verdict.unusable, recovering=verdict.recovering
        )
        return CleanSecond(
            verdict=verdict,
            idos=idos if self._t > WINDOW_SECONDS else math.nan,
            idos_30s=idos_30s,
            edge_hz=edge,
            emg_db=math.nan if dead else 10 * math.log10(m.fast + 1e-6),
            suppression=suppression,
            suppressed=suppressed,
            restless=verdict.fault in ("movement", "muscle") and m.muscle > _RESTLESS_POWER,
        )


@kernel
def _indices(long_bands: Floats, quick_bands: Floats, quick_spectra: Floats) -> Floats:
    out = np.empty((len(long_bands), 3))
    for row in range(len(out)):
        out[row, 0] = gamma_over_delta(long_bands[row])
        out[row, 1] = gamma_over_delta(quick_bands[row])
        out[row, 2] = _spectral_edge(quick_spectra[row, :BINS])
    return out


@kernel
def _spectral_edge(spectrum: Floats) -> float:
    """The frequency below which 95% of the power from 0.5 to 48 Hz lies."""
    remaining = _EDGE_SHARE * spectrum[1:].sum()
    for k in range(1, len(spectrum)):
        if spectrum[k] >= remaining:
            return (k - 0.5 + remaining / spectrum[k]) * BIN_HZ
        remaining -= spectrum[k]
    return np.nan
