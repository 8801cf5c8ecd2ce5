"""What an epoch's row holds for trends. It is part of the file format."""

import math
from collections.abc import Sequence

import numpy as np

from ....dsp import Epoch, Reading
from ....dsp.readings import EPOCH_SECONDS

ROW = np.dtype(
    [
        ("idos", "<f4", 2),
        ("lf_hf", "<f4"),
        ("hr", "<f4", 2),
        ("seconds", "u1", 4),
        ("missing_s", "u1"),
        ("spectrum_db", "<f2", 96),
        ("cdsa", "<f2", 50),
    ]
)
STATES = ("wake", "sleep", "deep", "unknown")


def pack(epoch: Epoch, readings: Sequence[Reading]) -> bytes:
    """An epoch's row, from the readings within it."""

    def span(values: list[float]) -> tuple[float, float]:
        return (min(values), max(values)) if values else (math.nan, math.nan)

    states = [reading.state for reading in readings]
    seconds = [states.count(state) for state in STATES[:-1]]
    # Where the state is unknown, as under suppression, a low index would be misread as sleep.
    idos = [r.idos_clean for r in readings if r.idos_clean and r.state != "unknown"]
    row = (
        span(idos),
        epoch.lf_hf or math.nan,
        span([r.hr for r in readings if r.hr]),
        [*seconds, EPOCH_SECONDS - sum(seconds)],
        epoch.missing_s,
        epoch.spectrum_db or math.nan,
        epoch.cdsa or math.nan,
    )
    return np.array(row, ROW).tobytes()
