"""The EEG below 24 Hz at one fixed rate, split into bands, for the spindle and rhythm measures.

Nothing faster is used, so that neither a recorder's low-pass filter nor its rate can show.
"""

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.design import butterworth
from ..core.filters import bank, cascade, filter_second, split_second
from ..core.lanes import LANES

RATE = 64
_EDGES_HZ = ((1, 12), (1, 5), (4, 8), (8, 11), (11, 16), (17.5, 21), (9, 16), (4, 20))
WHOLE, SLOW, DELTA, THETA, ALPHA, SIGMA, BETA, ALPHA_SIGMA, FAST = range(1 + len(_EDGES_HZ))
MAX_VIEWS = 3
"""A view is a signal that is looked at by itself: two electrodes and their difference, or the one.

A generalised pattern partly cancels in the difference. The derivation is always the last view.
"""

Splitter = tuple[Floats, Floats]


def new_splitter(rate: int) -> Splitter:
    # Recorders differ below 1 Hz, so that is cut from all.
    front = np.vstack([butterworth(8, 23, "lowpass", rate), butterworth(2, 1, "highpass", rate)])
    bands = bank([butterworth(2, edges, "bandpass", RATE) for edges in _EDGES_HZ])
    return np.array([cascade(front)] * 2), np.array([bands] * 2)


@kernel
def split_bands(splitter: Splitter, leads: Floats, row: int) -> Floats:
    """One second of samples by lead and second, as samples by view and band. NaN is missing."""
    (fronts, bands), rate = splitter, leads.shape[2]
    filtered, work = np.empty(rate), np.empty((RATE, LANES))
    out = np.empty((2 * len(leads) - 1, FAST + 1, RATE))
    for lead in range(len(leads)):
        view = out[lead]
        if not filter_second(fronts[lead], leads[lead, row], filtered):
            filtered[:] = np.nan
        for i in range(RATE):
            below, remainder = np.uint64(i * rate // RATE), i * rate % RATE
            rise = filtered[below + np.uint64(1)] - filtered[below]
            view[WHOLE, i] = filtered[below] + rise * remainder / RATE
        split_second(bands[lead], view[WHOLE], work, view[1:])
    if len(leads) == 2:
        for band in range(out.shape[1]):
            for i in range(RATE):
                out[2, band, i] = out[0, band, i] - out[1, band, i]
    return out
