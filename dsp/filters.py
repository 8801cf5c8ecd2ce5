"""Recursive filters that run forward over whole seconds and start afresh after a gap."""

import numpy as np
from scipy import signal

from .arrays import Floats, kernel

LARGEST_SAMPLE = 1e15
"""Beyond this a sample is a sender's code for "no value", and its square could overflow."""

_GROUP = 4
_PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_Z1, _Z2 = 6, 7


def cascade(sos: Floats) -> Floats:
    """A row per section: scipy's six coefficients, then its two delays. The last row holds the
    input's level, NaN while the filter waits for a first sample.
    """
    padding = [_PASS_THROUGH] * (-len(sos) % _GROUP)
    sections = np.zeros((len(sos) + len(padding) + 1, 8))
    sections[:-1, :6] = np.vstack([sos, *padding])
    sections[-1, 0] = np.nan
    return sections


@kernel
def is_complete(second: Floats) -> bool:
    complete = True
    for sample in second:
        complete &= abs(sample) <= LARGEST_SAMPLE
    return complete


@kernel
def filter_second(sections: Floats, second: Floats, out: Floats) -> bool:
    """Filter one second into `out`. If a sample is missing, reset and return False.

    Subtracting the first sample from the input equals starting in the steady state for that
    level, and keeps an electrode's offset out of the arithmetic.
    """
    if not is_complete(second):
        sections[:, _Z1:] = 0.0
        sections[-1, 0] = np.nan
        return False
    if np.isnan(sections[-1, 0]):
        sections[-1, 0] = second[0]
    level = sections[-1, 0]
    for i in range(len(second)):
        out[i] = second[i] - level
    for first in range(0, len(sections) - 1, _GROUP):
        _run_four(sections[first : first + _GROUP], out)
    return True


_Section = tuple[float, float, float, float, float, float, float]


@kernel
def _run_four(rows: Floats, signal: Floats) -> None:
    """Four sections held in registers, so that the CPU overlaps them."""
    a, b, c, d = _load(rows[0]), _load(rows[1]), _load(rows[2]), _load(rows[3])
    for i in range(len(signal)):
        x, a = _step(signal[i], a)
        x, b = _step(x, b)
        x, c = _step(x, c)
        signal[i], d = _step(x, d)
    for row, section in enumerate((a, b, c, d)):
        # A flat input would let the delays decay into denormal numbers, which are very slow.
        alive = abs(section[5]) + abs(section[6]) > 1e-100
        rows[row, _Z1] = section[5] if alive else 0.0
        rows[row, _Z2] = section[6] if alive else 0.0


@kernel
def _load(row: Floats) -> _Section:
    return row[0], row[1], row[2], row[4], row[5], row[_Z1], row[_Z2]


@kernel
def _step(x: float, section: _Section) -> tuple[float, _Section]:
    b0, b1, b2, a1, a2, z1, z2 = section
    y = b0 * x + z1
    return y, (b0, b1, b2, a1, a2, (b1 * x + z2) - a1 * y, b2 * x - a2 * y)


class Filter:
    def __init__(self, sos: Floats) -> None:
        self._sections = cascade(sos)

    def advance(self, seconds: Floats) -> Floats:
        """The filtered seconds, less their starting level. One that lacks a sample is all NaN."""
        return _filter_seconds(self._sections, seconds)


@kernel
def _filter_seconds(sections: Floats, seconds: Floats) -> Floats:
    out = np.empty_like(seconds)
    for row in range(len(seconds)):
        if not filter_second(sections, seconds[row], out[row]):
            out[row] = np.nan
    return out


def butterworth(order: int, hz: float | tuple[float, float], kind: str, rate: int) -> Floats:
    return np.asarray(signal.butter(order, hz, kind, output="sos", fs=rate))
