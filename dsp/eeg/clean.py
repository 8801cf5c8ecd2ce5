"""The EEG without dropouts, mains, lines, heartbeat and bad seconds, and the indices of that."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Record, kernel, new_record, total
from ..core.filters import cascade, filter_seconds
from ..core.mains import cap_skirt, notches, restoring_gains
from ..core.smoothing import new_mean, trailing_means
from ..core.spectra import BANDS, BIN_HZ, BINS, band_powers, fill_spectra, new_analyser
from .dropouts import bridge_leads, new_bridge
from .frozen import is_frozen, new_history
from .heartbeat import new_remover, remove_heartbeat
from .idos import WINDOW_SECONDS, gamma_over_delta
from .limits import new_limits
from .lines import new_lines, remove_lines
from .measures import Meter, measure, new_meter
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
    + [("line_hz", float)]
    + [(name, bool) for name in ("suppressed", "restless", "newly_removed")],
    align=True,
)
"""`unusable` is the fault if that leaves the second out. NaN is a value that cannot be given.

`line_hz` is the frequency of a line that could not be removed, or zero. `newly_removed` says that
a line under 16 Hz, or for the first time a large heartbeat, is removed from this second on. The
seconds before it may have looked rhythmic.
"""

Cleaner = tuple[Any, ...]


class CleanSeconds(NamedTuple):
    seconds: Record
    delayed_leads: Floats
    """By lead and second, one second late, and with the bad seconds still in."""
    spectra: Floats
    steps: Floats
    """For each second, the converter's step in µV, or zero if it is too fine to matter."""


def new_cleaner(rate: int) -> Cleaner:
    counts = new_record(t=0, bad_run=0, quiet_run=0, had_heartbeat=False)
    return (
        new_bridge(),
        np.array([cascade(notches(rate))] * 2),
        new_lines(rate),
        new_remover(rate),
        (counts, new_limits(), new_checker(rate), new_suppression(), *new_history(rate)),
        new_meter(rate),
        new_analyser(rate),
        restoring_gains(rate),
        new_mean(len(BANDS), WINDOW_SECONDS, _MIN_CLEAN_SECONDS),
        new_mean(BINS, _QUICK_SECONDS, _QUICK_SECONDS // 2),
    )


@kernel
def clean_seconds(
    cleaner: Cleaner, first: Floats, second: Floats, count: int, ecg_peaks: Floats, samples: Floats
) -> CleanSeconds:
    """Of `count` leads. `samples` gets their derivation, with NaN in bad seconds."""
    bridge, filters, lines, remover, judge, meter, analyser, gains, long_mean, quick_mean = cleaner
    shape = count, first.shape[0], first.shape[1]
    bridged, leads, delayed = np.empty(shape), np.empty(shape), np.empty(shape)
    steps, seconds = np.zeros(len(first)), np.empty(len(first), _SECOND)
    bridge_leads(bridge, first, second, bridged, steps)
    for lead in range(count):
        filter_seconds(filters[lead], bridged[lead], leads[lead])
    heartbeats = np.zeros(len(first))
    remove_lines(lines, leads, judge[0][0].t, judge[1][0], seconds)
    remove_heartbeat(remover, leads, ecg_peaks, delayed, heartbeats)
    derive(leads[0], leads[-1], count, samples)
    _judge(judge, meter, (first, second), bridged, leads, steps, heartbeats, samples, seconds)
    spectra = np.empty((len(first), BINS))
    fill_spectra(analyser, samples, spectra)
    bands = _correct(spectra, gains, seconds)
    _add_indices(trailing_means(long_mean, bands), trailing_means(quick_mean, spectra), seconds)
    return CleanSeconds(seconds, delayed, spectra, steps)


@kernel
def derive(first: Floats, second: Floats, count: int, out: Floats) -> None:
    """The one lead, or the first minus the second."""
    for row in range(len(out)):
        for i in range(out.shape[1]):
            out[row, i] = first[row, i] - second[row, i] if count == 2 else first[row, i]


@kernel
def _judge(
    judge: tuple[Any, ...],
    meter: Meter,
    raw: tuple[Floats, Floats],
    bridged: Floats,
    cleaned: Floats,
    steps: Floats,
    heartbeats: Floats,
    samples: Floats,
    seconds: Record,
) -> None:
    """Blank the bad `samples`. An index that cannot be given becomes NaN, and any other 1."""
    counts, all_limits, checker, suppressions, rings, history = judge
    past, limits = counts[0], all_limits[0]
    for row in range(len(samples)):
        s, signals = seconds[row], (samples[row], cleaned[0, row])
        m, past.quiet_run = measure(
            bridged, row, steps[row], signals, meter, past.quiet_run, limits
        )
        other = raw[1][row, : samples.shape[1] * (len(cleaned) - 1)]
        frozen = is_frozen(rings, history[0], raw[0][row], other, limits.frozen_changes)
        s.quality, s.fault, s.mains_hz, recovering, suppressed = check(
            checker[0], m, frozen, s.line_hz > 0, heartbeats[row], limits
        )
        s.unusable = s.fault if s.quality < USABLE else GOOD
        # As a gap, a bad second also restarts the band-pass, which would ring for ten more.
        if s.unusable:
            samples[row] = np.nan
        past.t, past.bad_run = past.t + 1, past.bad_run + 1 if s.unusable else 0
        s.idos_30s = s.edge_hz = np.nan if is_dead(s.fault) or past.bad_run >= _STALE_SECONDS else 1
        s.idos = s.idos_30s if past.t > WINDOW_SECONDS else np.nan
        s.emg_db = np.nan if is_dead(s.fault) else 10 * np.log10(m.fast + 1e-6)
        s.suppression, s.suppressed = suppression(
            suppressions[0], suppressed, s.unusable, recovering, limits
        )
        if heartbeats[row] > limits.large_heartbeat * m.middle and not past.had_heartbeat:
            s.newly_removed = past.had_heartbeat = True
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
