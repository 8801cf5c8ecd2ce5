"""The EEG without dropouts, mains, heartbeat and bad seconds, and the indices made from that."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Record, kernel, new_record, total
from ..core.filters import LeadFilters
from ..core.inlet import derivation
from ..core.mains import cap_skirt, notches, restoring_gains
from ..core.smoothing import TrailingMean
from ..core.spectra import BANDS, BIN_HZ, BINS, Spectra, band_powers
from .dropouts import DropoutBridge
from .heartbeat import HeartbeatRemover
from .idos import WINDOW_SECONDS, gamma_over_delta
from .measures import measure, new_meter
from .quality import GOOD, MOVEMENT, MUSCLE, USABLE, check, is_dead, new_checker
from .suppression import new_suppression, suppression

_MIN_CLEAN_SECONDS = 60
_QUICK_SECONDS = 30
_STALE_SECONDS = 10
_EDGE_SHARE = 0.95
_RESTLESS_POWER = 15.0


_SECOND = np.dtype(
    [(name, np.int64) for name in ("quality", "fault", "unusable", "mains_hz")]
    + [(name, float) for name in ("idos", "idos_30s", "edge_hz", "emg_db", "suppression")]
    + [(name, bool) for name in ("suppressed", "restless")],
    align=True,
)
"""`unusable` is the fault if that leaves the second out. NaN is a value that cannot be given."""


class CleanSeconds(NamedTuple):
    seconds: Record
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
        counts = new_record(t=0, bad_run=0, quiet_run=0)
        self._memory = counts, new_checker(rate), new_suppression(), *new_meter(rate)
        self._spectra = Spectra(rate)
        self._long = TrailingMean(len(BANDS), WINDOW_SECONDS, _MIN_CLEAN_SECONDS)
        self._quick = TrailingMean(BINS, _QUICK_SECONDS, _QUICK_SECONDS // 2)

    def advance(self, raw_leads: list[Floats], ecg_peaks: Floats) -> CleanSeconds:
        bridged, steps = self._dropouts.advance(raw_leads)
        leads = self._notches.advance(bridged)
        delayed = self._heartbeat.remove(leads, ecg_peaks)
        samples, seconds = derivation(leads), np.empty(len(steps), _SECOND)
        _judge(bridged, steps, samples, seconds, *self._memory)
        spectra = self._spectra.advance(samples)
        bands = _correct(spectra, self._gains, seconds)
        _add_indices(self._long.advance(bands), self._quick.advance(spectra), seconds)
        noise = steps * steps * (len(leads) / (6 * self._rate))
        return CleanSeconds(seconds, delayed, samples, spectra, noise)


@kernel
def _judge(
    leads: Floats,
    steps: Floats,
    samples: Floats,
    seconds: Record,
    counts: Record,
    checker: Record,
    suppressions: Record,
    mains: Floats,
    filters: Floats,
    before: Floats,
) -> None:
    """Blank the bad `samples`. An index that cannot be given becomes NaN, and any other 1."""
    past, meter = counts[0], (mains, filters, before)
    for row in range(len(samples)):
        m, past.quiet_run = measure(leads, row, steps[row], samples[row], meter, past.quiet_run)
        s = seconds[row]
        s.quality, s.fault, s.mains_hz, recovering = check(checker[0], m)
        s.unusable = s.fault if s.quality < USABLE else GOOD
        # As a gap, a bad second also restarts the band-pass, which would ring for ten more.
        if s.unusable:
            samples[row] = np.nan
        past.t, past.bad_run = past.t + 1, past.bad_run + 1 if s.unusable else 0
        s.idos_30s = s.edge_hz = np.nan if is_dead(s.fault) or past.bad_run >= _STALE_SECONDS else 1
        s.idos = s.idos_30s if past.t > WINDOW_SECONDS else np.nan
        s.emg_db = np.nan if is_dead(s.fault) else 10 * np.log10(m.fast + 1e-6)
        s.suppression, s.suppressed = suppression(
            suppressions[0], m.suppressed, s.unusable, recovering
        )
        s.restless = s.fault in (MOVEMENT, MUSCLE) and m.muscle > _RESTLESS_POWER


@kernel
def _correct(spectra: Floats, gains: Floats, seconds: Record) -> Floats:
    """Undo in place what mains and its notches did to the spectra. Returns their band powers."""
    for row in range(len(spectra)):
        for k in range(BINS):
            spectra[row, k] *= gains[k]
        if seconds[row].mains_hz == 50:
            cap_skirt(spectra[row])
    return band_powers(spectra)


@kernel
def _add_indices(long_bands: Floats, quick_spectra: Floats, seconds: Record) -> None:
    quick_bands = band_powers(quick_spectra)
    for row in range(len(seconds)):
        s = seconds[row]
        s.idos *= gamma_over_delta(long_bands[row])
        s.idos_30s *= gamma_over_delta(quick_bands[row])
        s.edge_hz *= _spectral_edge(quick_spectra[row, :BINS])


@kernel
def _spectral_edge(spectrum: Floats) -> float:
    """The frequency below which 95% of the power from 0.5 to 48 Hz lies."""
    remaining = _EDGE_SHARE * total(spectrum[1:])
    for k in range(1, len(spectrum)):
        if spectrum[k] >= remaining:
            return (k - 0.5 + remaining / spectrum[k]) * BIN_HZ
        remaining -= spectrum[k]
    return np.nan
