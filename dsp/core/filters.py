"""Recursive filters that run forward over whole seconds and start afresh after a gap."""

from collections.abc import Sequence

import numpy as np

from . import lanes
from .arrays import Floats, kernel
from .lanes import LANES, Lanes

LARGEST_SAMPLE = 1e15
"""Beyond this a sample is a sender's code for "no value", and its square could overflow."""

_B0, _B1, _B2, _MINUS_A1, _MINUS_A2, _Z1, _Z2, _LEVEL = range(8)


def cascade(sos: Floats) -> Floats:
    """A filter's coefficients and delays, a column for each of up to eight sections.

    The last row holds the input's level, NaN while the filter waits for a first sample.
    """
    sections = np.zeros((_LEVEL + 1, LANES))
    sections[_B0] = 1.0  # a spare section passes its input on
    sections[:_Z1, : len(sos)] = np.vstack([sos[:, :3].T, -sos[:, 4:].T])
    sections[_LEVEL] = np.nan
    return np.ascontiguousarray(sections[:, lanes.ORDER])


def bank(designs: Sequence[Floats]) -> Floats:
    """Up to eight filters of one signal, a lane for each, and a block for each section."""
    count = max(map(len, designs))
    chains = [cascade(sos)[:, np.argsort(lanes.ORDER)[:count]] for sos in designs]
    return np.ascontiguousarray(np.transpose(chains + chains[:1] * (LANES - len(designs))))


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
        _reset(sections)
        return False
    if np.isnan(sections[_LEVEL, 0]):
        sections[_LEVEL] = second[0]
    _run(sections, second, out)
    _flush_denormals(sections)
    return True


@kernel
def _load(sections: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """The coefficients and the two delays."""
    b = lanes.load(sections[_B0]), lanes.load(sections[_B1]), lanes.load(sections[_B2])
    a = lanes.load(sections[_MINUS_A1]), lanes.load(sections[_MINUS_A2])
    return (b, a), lanes.load(sections[_Z1]), lanes.load(sections[_Z2])


@kernel
def _step(coefficients: Lanes, x: Lanes, z1: Lanes, z2: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """One sample through a section in each lane: its output, and the new delays."""
    (b0, b1, b2), (a1, a2) = coefficients
    y = lanes.multiply_add(b0, x, z1)
    z1 = lanes.multiply_add(a1, y, lanes.multiply_add(b1, x, z2))
    return y, z1, lanes.multiply_add(a2, y, lanes.multiply_add(b2, x, lanes.full(-0.0)))


@kernel
def _run(sections: Floats, second: Floats, out: Floats) -> None:
    """All sections at once: at step i, section k takes sample i - k, so none waits for another."""
    coefficients, z1, z2 = _load(sections)
    size, level, y = len(second), sections[_LEVEL, 0], lanes.full(0.0)
    for i in range(LANES - 1):  # the later sections have not reached this second yet
        y, next_z1, next_z2 = _step(coefficients, lanes.shift_in(second[i] - level, y), z1, z2)
        z1, z2 = lanes.between(0, i, next_z1, z1), lanes.between(0, i, next_z2, z2)
    rest = second[LANES - 1 :]
    for i in range(len(rest)):
        y, z1, z2 = _step(coefficients, lanes.shift_in(rest[i] - level, y), z1, z2)
        out[i] = lanes.last(y)
    for i in range(1, LANES):  # the earlier ones are through with it
        y, next_z1, next_z2 = _step(coefficients, lanes.shift_in(0.0, y), z1, z2)
        z1, z2 = lanes.between(i, LANES, next_z1, z1), lanes.between(i, LANES, next_z2, z2)
        out[size - LANES + i] = lanes.last(y)
    lanes.store(z1, sections[_Z1])
    lanes.store(z2, sections[_Z2])


@kernel
def split_second(filters: Floats, second: Floats, work: Floats, out: Floats) -> None:
    """As `filter_second`, for a `bank` and into a row for each filter, or NaN.

    `work` has a row of LANES for each sample.
    """
    if not is_complete(second):
        for section in range(len(filters)):
            _reset(filters[section])
        out[:] = np.nan
        return
    if np.isnan(filters[0, _LEVEL, 0]):
        filters[0, _LEVEL] = second[0]
    for i in range(len(second)):
        lanes.store(lanes.full(second[i] - filters[0, _LEVEL, 0]), work[i])
    for section in range(len(filters)):
        sections = filters[section]
        coefficients, z1, z2 = _load(sections)
        for i in range(len(second)):
            y, z1, z2 = _step(coefficients, lanes.load(work[i]), z1, z2)
            lanes.store(y, work[i])
        lanes.store(z1, sections[_Z1])
        lanes.store(z2, sections[_Z2])
        _flush_denormals(sections)
    for band in range(len(out)):
        for i in range(len(second)):
            out[band, i] = work[i, band]


@kernel
def _reset(sections: Floats) -> None:
    for k in range(LANES):
        sections[_Z1, k], sections[_Z2, k], sections[_LEVEL, k] = 0.0, 0.0, np.nan


@kernel
def _flush_denormals(sections: Floats) -> None:
    """A flat input would let the delays decay into such numbers, which are very slow."""
    for k in range(LANES):
        if abs(sections[_Z1, k]) + abs(sections[_Z2, k]) < 1e-100:
            sections[_Z1, k] = sections[_Z2, k] = 0.0


@kernel
def filter_seconds(sections: Floats, seconds: Floats, out: Floats) -> None:
    """A second that lacks a sample becomes all NaN."""
    for row in range(len(seconds)):
        if not filter_second(sections, seconds[row], out[row]):
            out[row] = np.nan
