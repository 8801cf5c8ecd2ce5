"""The EEG's part of each reading and epoch."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats, Record, kernel, rounded
from ..core.spectra import BANDS, BINS
from ..readings import EPOCH_SECONDS, Epoch, IdosStatus, Reading
from ..sleep_log import SleepLog
from .cdsa import cdsa
from .clean import clean_seconds, derive, new_cleaner
from .idos import idos_and_bands, new_index
from .quality import FAULTS, FLAT, MISSING, in_words
from .state.evidence import gather_evidence, new_gatherer
from .state.terms import EVIDENCE
from .state.tracker import StateTracker

_STATUSES: tuple[IdosStatus, ...] = ("ok", "missing", "flat", "warming_up")
_OK, _MISSING, _FLAT, _WARMING_UP = range(len(_STATUSES))
_CODES, _BAND_COUNT = 7, len(BANDS)
_POWERS = _CODES + 6
_SHARES = _POWERS + _BAND_COUNT
"""A second's row holds whole numbers, then indices, then the bands' powers and their shares."""


class EegPath:
    def __init__(self, rate: int, tracker: StateTracker, log: SleepLog) -> None:
        self._tracker, self._log = tracker, log
        self._epoch_samples = np.empty((EPOCH_SECONDS, rate))
        self._epoch_spectra = np.empty((EPOCH_SECONDS, BINS))
        stages = new_index(rate), new_cleaner(rate), new_gatherer(rate)
        self._past = *stages, self._epoch_samples, self._epoch_spectra
        self._quality_sum = self._usable_s = self._missing_s = 0

    def advance(
        self, leads: list[Floats], peaks: Floats, readings: Sequence[Reading], epoch: Epoch | None
    ) -> None:
        """Fill in a reading for each second of `leads`, which lie in one epoch, and the `epoch` if
        they end it. `peaks` are the ECG's.
        """
        count = len(readings)
        rows, evidence = np.empty((count, _SHARES + _BAND_COUNT)), np.empty(count, EVIDENCE)
        _measure(self._past, leads[0], leads[-1], len(leads), peaks, readings[0].t, rows, evidence)
        self._tracker.advance(evidence, readings)
        for r, row in zip(readings, rows.tolist(), strict=True):
            quality, fault, unusable, mains_hz, r.window_s, status, line = map(int, row[:_CODES])
            # fmt: off
            (
                r.idos, r.idos_clean, r.idos_30s, r.sef95, r.emg_db, r.suppression_ratio,
                r.delta, r.theta, r.alpha, r.beta, r.gamma,
                r.rel_delta, r.rel_theta, r.rel_alpha, r.rel_beta, r.rel_gamma,
            ) = [value if math.isfinite(value) else None for value in row[_CODES:]]
            # fmt: on
            r.quality, r.quality_code, r.mains_hz = quality, FAULTS[fault], mains_hz or None
            r.quality_reason = in_words(r.quality_code, line / 10) if r.quality_code else None
            r.idos_status = _STATUSES[status]
            self._log.add(r)
            self._quality_sum += quality
            self._usable_s += not unusable
            self._missing_s += fault == MISSING
        if epoch:
            self._fill_epoch(epoch, readings[-1])

    def _fill_epoch(self, epoch: Epoch, last: Reading) -> None:
        epoch.state, epoch.confidence, epoch.rem = last.state, last.confidence, last.rem
        epoch.idos, epoch.idos_clean, epoch.idos_30s = last.idos, last.idos_clean, last.idos_30s
        epoch.quality = round(self._quality_sum / EPOCH_SECONDS)
        epoch.usable_s, epoch.missing_s = self._usable_s, self._missing_s
        self._quality_sum = self._usable_s = self._missing_s = 0
        epoch.cdsa = cdsa(self._epoch_samples)
        spectra = self._epoch_spectra[~np.isnan(self._epoch_spectra[:, 0]), 1:]
        if len(spectra):
            epoch.spectrum_db = (10 * np.log10(spectra.mean(axis=0) + 1e-10)).round(1).tolist()


@kernel
def _measure(
    past: tuple[Any, ...],
    first: Floats,
    second: Floats,
    leads: int,
    ecg_peaks: Floats,
    first_t: int,
    rows: Floats,
    evidence: Record,
) -> None:
    """All in one call, since on a live bed a call costs more than most stages' work."""
    index, cleaner, gatherer, epoch_samples, epoch_spectra = past
    at = (first_t - 1) % EPOCH_SECONDS
    samples, spectra = epoch_samples[at : at + len(rows)], epoch_spectra[at : at + len(rows)]
    derive(first, second, leads, samples)
    idos, powers = idos_and_bands(index, samples, spectra)
    clean = clean_seconds(cleaner, first, second, leads, ecg_peaks, samples)
    for row in range(len(rows)):
        lacks_window = first_t + row > 1 and math.isnan(spectra[row, 0])
        _fill_row(rows[row], clean.seconds[row], idos[row], powers[row], lacks_window)
        gather_evidence(gatherer, clean, row, evidence[row])


@kernel
def _fill_row(row: Floats, s: Record, idos: float, powers: Floats, lacks_window: bool) -> None:
    if s.fault == MISSING or lacks_window:
        status = _MISSING
    else:
        status = _FLAT if s.fault == FLAT else _WARMING_UP if math.isnan(idos) else _OK
    row[0], row[1], row[2], row[3] = s.quality, s.fault, s.unusable, s.mains_hz
    row[4], row[5], row[6], indices = powers[-1], status, np.rint(10 * s.line_hz), row[_CODES:]
    indices[0], indices[1], indices[2] = idos, s.idos, s.idos_30s
    indices[3], indices[4] = rounded(s.edge_hz, 10.0), rounded(s.emg_db, 10.0)
    indices[5] = rounded(s.suppression, 1000.0)
    whole = 0.0
    for band in range(_BAND_COUNT):
        whole += powers[band]
    for band in range(_BAND_COUNT):
        row[_POWERS + band] = powers[band]
        row[_SHARES + band] = np.nan if math.isnan(idos) else powers[band] / whole
