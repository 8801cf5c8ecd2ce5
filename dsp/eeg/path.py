"""The EEG's part of each reading and epoch."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.inlet import derivation
from ..core.spectra import BINS
from ..readings import EPOCH_SECONDS, Epoch, Reading, known
from ..sleep_log import SleepLog
from .bands import BandSplitter
from .cdsa import cdsa
from .clean import CleanEeg, CleanSecond
from .idos import IdosIndex
from .quality import WORDS
from .spindles import SpindleDetector
from .state.depth import levels
from .state.terms import Evidence
from .state.tracker import StateTracker
from .waveform import Waveform, WaveformMeter


class EegPath:
    def __init__(self, rate: int, tracker: StateTracker, log: SleepLog) -> None:
        self._index = IdosIndex(rate)
        self._clean = CleanEeg(rate)
        self._bands = BandSplitter(rate)
        self._spindles = SpindleDetector()
        self._waveforms = WaveformMeter()
        self._tracker = tracker
        self._log = log
        self._epoch_samples = np.empty((EPOCH_SECONDS, rate))
        self._epoch_spectra = np.empty((EPOCH_SECONDS, BINS))
        self._epoch_seconds: list[CleanSecond] = []

    def advance(
        self,
        leads: list[Floats],
        ecg_peaks: Floats,
        readings: Sequence[Reading],
        epochs: dict[int, Epoch],
    ) -> None:
        """Fill in a reading for each second of `leads`, and the epochs that end at their `t`."""
        published = self._index.advance(derivation(leads))
        clean = self._clean.advance(leads, ecg_peaks)
        split = self._bands.advance(clean.delayed_leads)
        spindles = self._spindles.advance(split).tolist()
        waveforms = self._waveforms.advance(split).tolist()
        depth = levels(clean.spectra, clean.rounding_noise).tolist()
        idos, bands = published.idos.tolist(), published.bands.tolist()
        for row, (reading, second) in enumerate(zip(readings, clean.seconds, strict=True)):
            windowed = reading.t == 1 or not math.isnan(published.spectra[row, 0])
            _fill_published(reading, idos[row], bands[row], second, windowed=windowed)
            _fill_clean(reading, second)
            evidence = Evidence(
                depth[row],
                spindles[row],
                _whole(waveforms[row]),
                second.verdict.unusable,
                second.restless,
                second.suppressed,
                reading.idos_clean,
            )
            self._fill_state(reading, evidence)
            self._log.add(reading)

            place = len(self._epoch_seconds)
            self._epoch_samples[place] = clean.samples[row]
            self._epoch_spectra[place] = published.spectra[row]
            self._epoch_seconds.append(second)
            if reading.t in epochs:
                self._fill_epoch(epochs[reading.t], reading)

    def _fill_state(self, r: Reading, evidence: Evidence) -> None:
        tracker = self._tracker
        r.state, r.confidence, r.state_reason, r.drowsy = tracker.step(evidence)
        r.basis, r.observation_note = tracker.basis, tracker.boundary.note

    def _fill_epoch(self, epoch: Epoch, last: Reading) -> None:
        verdicts = [second.verdict for second in self._epoch_seconds]
        self._epoch_seconds.clear()
        epoch.state, epoch.confidence = last.state, last.confidence
        epoch.idos, epoch.idos_clean, epoch.idos_30s = last.idos, last.idos_clean, last.idos_30s
        epoch.quality = round(sum(verdict.quality for verdict in verdicts) / EPOCH_SECONDS)
        epoch.usable_s = sum(not verdict.unusable for verdict in verdicts)
        epoch.missing_s = sum(verdict.fault == "missing" for verdict in verdicts)
        epoch.cdsa = cdsa(self._epoch_samples)
        spectra = self._epoch_spectra[~np.isnan(self._epoch_spectra[:, 0]), 1:]
        if len(spectra):
            epoch.spectrum_db = (10 * np.log10(spectra.mean(axis=0) + 1e-10)).round(1).tolist()


def _whole(views: list[list[float]]) -> list[Waveform] | None:
    """None unless a window ends here."""
    return None if math.isnan(views[-1][0]) else [Waveform._make(view) for view in views]


def _fill_published(
    r: Reading, idos: float, bands: list[float], second: CleanSecond, *, windowed: bool
) -> None:
    *powers, used = bands
    r.idos, r.window_s = known(idos), int(used)
    if not math.isnan(powers[0]):
        r.delta, r.theta, r.alpha, r.beta, r.gamma = powers
    if r.idos is not None:
        total = sum(powers)
        r.rel_delta, r.rel_theta, r.rel_alpha, r.rel_beta, r.rel_gamma = (p / total for p in powers)
    if second.verdict.fault == "missing" or not windowed:
        r.idos_status = "missing"
    elif second.verdict.fault == "flat":
        r.idos_status = "flat"
    else:
        r.idos_status = "warming_up" if r.idos is None else "ok"


def _fill_clean(r: Reading, second: CleanSecond) -> None:
    r.quality, r.quality_code, r.mains_hz, _ = second.verdict
    r.quality_reason = WORDS[r.quality_code] if r.quality_code else None
    r.idos_clean, r.idos_30s = known(second.idos), known(second.idos_30s)
    r.sef95, r.emg_db = known(second.edge_hz, 1), known(second.emg_db, 1)
    r.suppression_ratio = known(second.suppression, 3)
