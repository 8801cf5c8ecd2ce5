"""What the state is told of each second of EEG. It depends on no model and no setting."""

from typing import Any

import numpy as np

from ...core.arrays import Record, extremes, kernel
from ..bands import SLOW, new_splitter, split_bands
from ..clean import CleanSeconds
from ..quality import INTERFERENCE, is_dead
from ..spindles import find_bursts, new_detector
from ..waveform import measure_waveforms, new_window
from .levels import fill_levels

Gatherer = tuple[Any, ...]


def new_gatherer(rate: int) -> Gatherer:
    return new_splitter(rate), new_detector(), new_window()


@kernel
def gather_evidence(gatherer: Gatherer, clean: CleanSeconds, row: int, e: Record) -> None:
    (splitter, detector, window), s = gatherer, clean.seconds[row]
    leads, _, rate = clean.delayed_leads.shape
    bands = split_bands(splitter, clean.delayed_leads, row)
    if is_dead(s.fault):  # or all that follows a flat lead would stand out as a spindle
        e.spindles[:] = 0.0
    else:
        find_bursts(detector, bands, e.spindles[:])
    measure_waveforms(window, bands, e.waveforms[:])
    fill_levels(clean.spectra[row], clean.steps[row] ** 2 * leads / (6 * rate), e.levels[:])
    low, high = extremes(bands[-1, SLOW])
    e.swing = np.log10(high - low + 1e-6)
    e.muscle = np.nan if s.unusable == INTERFERENCE else s.emg_db / 10
    e.views, e.idos_clean, e.fault = len(bands), s.idos, s.unusable
    e.restless, e.suppressed, e.newly_removed = s.restless, s.suppressed, s.newly_removed
