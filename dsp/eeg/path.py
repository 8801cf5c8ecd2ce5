"""The EEG's part of each reading and epoch."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Record
from ..core.inlet import derivation
from ..core.spectra import BINS
from ..readings import EPOCH_SECONDS, Epoch, Reading, known
from ..sleep_log import SleepLog
from .bands import BandSplitter
from .cdsa import cdsa
from .clean import CleanEeg
from .idos import IdosIndex, IdosSeconds
from .quality import FAULTS, FLAT, MISSING, WORDS
from .spindles import SpindleDetector
from .state.depth import levels
from .state.terms import Evidence
from .state.tracker import StateTracker
from .waveform import WaveformMeter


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
        self._quality_sum = self._usable_s = self._missing_s = 0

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
        _fill_published(readings, published, clean.seconds)
        evidence = zip(
            levels(clean.spectra, clean.rounding_noise).tolist(),
            self._spindles.advance(split).tolist(),
            self._waveforms.advance(split),
            strict=True,
        )
        tracker, first, seconds = self._tracker, 0, clean.seconds.tolist()
        for r, second, (depth, spindles, waveforms) in zip(
            readings, seconds, evidence, strict=True
        ):
            quality, fault, unusable, mains_hz, idos, quick, edge, emg, ratio, silent, restless = (
                second
            )
            r.quality, r.quality_code, r.mains_hz = quality, FAULTS[fault], mains_hz or None
            r.quality_reason = WORDS[r.quality_code] if r.quality_code else None
            r.idos_clean, r.idos_30s = known(idos), known(quick)
            r.sef95, r.emg_db, r.suppression_ratio = known(edge, 1), known(emg, 1), known(ratio, 3)
            r.state, r.confidence, r.state_reason, r.drowsy = tracker.step(
                Evidence(
                    depth, spindles, waveforms, FAULTS[unusable], restless, silent, r.idos_clean
                )
            )
            r.basis, r.observation_note = tracker.basis, tracker.boundary.note
            self._log.add(r)

            self._quality_sum += quality
            self._usable_s += not unusable
            self._missing_s += fault == MISSING
            if r.t in epochs or r is readings[-1]:
                end, until = r.t - readings[0].t + 1, (r.t - 1) % EPOCH_SECONDS + 1
                self._epoch_samples[until - end + first : until] = clean.samples[first:end]
                self._epoch_spectra[until - end + first : until] = published.spectra[first:end]
                first = end
            if r.t in epochs:
                self._fill_epoch(epochs[r.t], r)

    def _fill_epoch(self, epoch: Epoch, last: Reading) -> None:
        epoch.state, epoch.confidence = last.state, last.confidence
        epoch.idos, epoch.idos_clean, epoch.idos_30s = last.idos, last.idos_clean, last.idos_30s
        epoch.quality = round(self._quality_sum / EPOCH_SECONDS)
        epoch.usable_s, epoch.missing_s = self._usable_s, self._missing_s
        self._quality_sum = self._usable_s = self._missing_s = 0
        epoch.cdsa = cdsa(self._epoch_samples)
        spectra = self._epoch_spectra[~np.isnan(self._epoch_spectra[:, 0]), 1:]
        if len(spectra):
            epoch.spectrum_db = (10 * np.log10(spectra.mean(axis=0) + 1e-10)).round(1).tolist()


def _fill_published(readings: Sequence[Reading], published: IdosSeconds, clean: Record) -> None:
    columns = published.idos, published.bands, published.spectra[:, 0], clean["fault"]
    for r, idos, bands, level, fault in zip(readings, *(c.tolist() for c in columns), strict=True):
        delta, theta, alpha, beta, gamma, used = bands
        r.idos, r.window_s = known(idos), int(used)
        if not math.isnan(delta):
            r.delta, r.theta, r.alpha, r.beta, r.gamma = delta, theta, alpha, beta, gamma
        if r.idos is not None:
            total = delta + theta + alpha + beta + gamma
            r.rel_delta, r.rel_theta, r.rel_alpha = delta / total, theta / total, alpha / total
            r.rel_beta, r.rel_gamma = beta / total, gamma / total
        if fault == MISSING or (r.t > 1 and math.isnan(level)):
            r.idos_status = "missing"
        elif fault == FLAT:
            r.idos_status = "flat"
        else:
            r.idos_status = "warming_up" if r.idos is None else "ok"
