"""Lost packets that a wireless bridge has filled with zeros.

Beside an electrode's offset each one is a sharp step, which would look like muscle activity.
"""

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.filters import is_complete

_FINE_MICROVOLTS = 0.2
_MAX_BRIDGED_SHARE = 0.15
"""A second with more is missing. A long run that outlasts its second stays as a flat line."""
_RUN_EDGE_STEPS = 3
"""Equal samples near zero are natural when the signal crept there by the converter's steps."""
_LONE_EDGE_CHANGES = 5
"""A single zero counts if it lies this many mean changes from the sample before."""


def new_bridge() -> Floats:
    """For each lead its last good sample, and the value of the zeros that it last ended in."""
    return np.full((2, 2), np.nan)


@kernel
def bridge_leads(past: Floats, first: Floats, second: Floats, out: Floats, steps: Floats) -> None:
    """Replace such zeros by a straight line between their neighbours, into `out` by lead.

    For each second, `steps` is raised from zero to the converter's step in µV, if that matters.
    """
    last_good, open_zero = past[0], past[1]
    for lead in range(len(out)):
        for row in range(len(first)):
            samples, bridged = second[row] if lead else first[row], out[lead, row]
            for i in range(len(samples)):
                bridged[i] = samples[i]
            if not is_complete(samples):
                last_good[lead] = open_zero[lead] = np.nan
                continue
            step, change = _finest_and_mean_change(samples)
            if step > max(steps[row], _FINE_MICROVOLTS) and _is_in_steps(samples, step):
                steps[row] = step
            open_zero[lead], share = _bridge(
                bridged, last_good[lead], open_zero[lead], step, change
            )
            last_good[lead] = bridged[-1]
            if share > _MAX_BRIDGED_SHARE:
                bridged[:] = np.nan


@kernel
def _finest_and_mean_change(samples: Floats) -> tuple[float, float]:
    finest, total = np.inf, 0.0
    for i in range(1, len(samples)):
        change = abs(samples[i] - samples[i - 1])
        finest = min(finest, change) if change > 0 else finest
        total += change
    return (finest if total else 0.0), total / len(samples)


@kernel
def _is_in_steps(samples: Floats, step: float) -> bool:
    """Under strong mains even the smallest change is large, but the others are no multiples."""
    for i in range(1, len(samples)):
        steps = (samples[i] - samples[i - 1]) / step
        if abs(steps - np.rint(steps)) > 0.15:
            return False
    return True


@kernel
def _bridge(
    samples: Floats, before: float, open_zero: float, step: float, change: float
) -> tuple[float, float]:
    """Mend a second in place. Return the zero that it ends in or NaN, and the share mended."""
    start, size, invented = 0, len(samples), 0
    ends_in = np.nan
    while start < size:
        value, end = samples[start], start + 1
        goes_on = start == 0 and value == open_zero
        # A file may have no code for exactly zero, so a zero is anything within a step of it.
        if goes_on or abs(value) <= step:
            while end < size and samples[end] == value:
                end += 1
            after = samples[end] if end < size else before
            jump = abs(before - value)
            if end - start > 1:
                lost = max(jump, abs(after - value)) > _RUN_EDGE_STEPS * step
            else:
                lost = jump > _LONE_EDGE_CHANGES * change
            if (goes_on or lost) and not np.isnan(before):
                for i in range(start, end):
                    samples[i] = before + (after - before) * (i - start + 1) / (end - start + 1)
                whole = not goes_on and end < size
                invented += end - start if whole or end - start < size / 8 else 0
                ends_in = value if end == size else np.nan
        before, start = samples[end - 1], end
    return ends_in, invented / size
