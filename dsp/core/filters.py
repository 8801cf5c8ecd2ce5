"""Recursive filters that run forward over whole seconds and start afresh after a gap."""

import numpy as np

from . import lanes
from .arrays import Floats, kernel
from .lanes import LANES

LARGEST_SAMPLE = 1e15
"""Beyond this a sample is a sender's code for "no value", and its square could overflow."""

_B0, _B1, _B2, _MINUS_A1, _MINUS_A2, _Z1, _Z2, _ZERO, _LEVEL = range(9)


def cascade(sos: Floats) -> Floats:
    """A filter's coefficients and delays, a column for each of up to eight sections.

    The last row holds the input's level, NaN while the filter waits for a first sample.
    """
    sections = np.zeros((_LEVEL + 1, LANES))
    sections[_B0] = 1.0  # a spare section passes its input on
    sections[:_Z1, : len(sos)] = np.vstack([sos[:, :3].T, -sos[:, 4:].T])
    sections[_LEVEL] = np.nan
    return sections


@kernel
def is_complete(second: Floats) -> bool:
    complete = True
    for i in range(len(second)):
        complete &= abs(second[i]) <= LARGEST_SAMPLE
    return complete


@kernel
def filter_second(sections: Floats, second: Floats, out: Floats) -> bool:
    """Filter one second into `out`. If a sample is missing, reset and return False.

    Subtracting the first sample from the input equals starting in the steady state for that
    level, and keeps an electrode's offset out of the arithmetic.
    """
    if not is_complete(second):
        sections[_Z1 : _Z2 + 1] = 0.0
        sections[_LEVEL] = np.nan
        return False
    if np.isnan(sections[_LEVEL, 0]):
        sections[_LEVEL] = second[0]
    _run(sections, second, out)
    for k in range(LANES):
        # A flat input would let the delays decay into denormal numbers, which are very slow.
        if abs(sections[_Z1, k]) + abs(sections[_Z2, k]) < 1e-100:
            sections[_Z1, k] = sections[_Z2, k] = 0.0
    return True


@kernel
def _run(sections: Floats, second: Floats, out: Floats) -> None:
    """All sections at once: at step i, section k takes sample i - k, so none waits for another."""
    b0, b1, b2 = lanes.load(sections[_B0]), lanes.load(sections[_B1]), lanes.load(sections[_B2])
    a1, a2 = lanes.load(sections[_MINUS_A1]), lanes.load(sections[_MINUS_A2])
    z1, z2 = lanes.load(sections[_Z1]), lanes.load(sections[_Z2])
    y = zero = lanes.load(sections[_ZERO])
    size, level = len(second), sections[_LEVEL, 0]
    for i in range(size + LANES - 1):
        x = lanes.shift_in(second[min(i, size - 1)] - level, y)
        y = lanes.multiply_add(b0, x, z1)
        next_z1 = lanes.multiply_add(a1, y, lanes.multiply_add(b1, x, z2))
        next_z2 = lanes.multiply_add(a2, y, lanes.multiply_add(b2, x, zero))
        if LANES - 1 <= i < size:
            z1, z2 = next_z1, next_z2
        else:  # some sections have not reached this second yet, or are through with it
            z1 = lanes.between(i - size + 1, i, next_z1, z1)
            z2 = lanes.between(i - size + 1, i, next_z2, z2)
        out[max(0, i - LANES + 1)] = lanes.last(y)
    lanes.store(z1, sections[_Z1])
    lanes.store(z2, sections[_Z2])


class Filter:
    def __init__(self, sos: Floats) -> None:
        self.state = cascade(sos)

    def advance(self, seconds: Floats) -> Floats:
        """The filtered seconds, less their starting level. One that lacks a sample is all NaN."""
        out = np.empty(seconds.shape)
        _filter_seconds(self.state, seconds, out)
        return out


class LeadFilters:
    """One filter for each of up to two leads."""

    def __init__(self, sos: Floats) -> None:
        self._sections = cascade(sos), cascade(sos)

    def advance(self, leads: Floats) -> Floats:
        """As Filter does, for samples by lead and second."""
        out = np.empty(leads.shape)
        for lead in range(len(leads)):
            _filter_seconds(self._sections[lead], leads[lead], out[lead])
        return out


@kernel
def _filter_seconds(sections: Floats, seconds: Floats, out: Floats) -> None:
    for row in range(len(seconds)):
        if not filter_second(sections, seconds[row], out[row]):
            out[row] = np.nan
