"""Packing float32 samples without loss. It is part of the file format, so it must never change.

An amplifier's values lie on a grid: whole numbers times a step, plus an offset. Each lead is kept
as that grid and its whole numbers, with the few last bits by which each sample differs from the
grid's value. Samples without a grid come back just as exactly, but take more room.

General compressors gain little on a second of floats. docs/reference/recordings.md has the layout.
"""

import math
import struct
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ....dsp.core.arrays import exact_kernel

_HEAD = struct.Struct("<BI")
"""The number of leads, and of samples in each."""
_ESCAPE = 20
"""A Rice code that would begin with so many ones holds its value in full instead."""
_LEADING = (2 << _ESCAPE) - 1
_FULL_BITS = 34
_USUAL_AT_FIRST = 256
_ROUNDING = 2.0**-21
"""A few of a float32's last bits, as a share of its value."""
_MAX_STEPS = 1 << 26
_MAX_BYTES_A_SAMPLE, _LEAD_BYTES = 14, 16
_NOT_FINITE = 255
"""As the exponent of a float32."""

_int = cast(Callable[[Any], int], np.int64)
"""Around a constant, it keeps numba from compiling a kernel again for that value."""
_Bytes = NDArray[np.uint8]
_Words = NDArray[np.uint64]
_Singles = NDArray[np.float32]


def pack_samples(samples: bytes, leads: int) -> bytes:
    rows = np.frombuffer(samples, "<f4").reshape(leads, -1)
    ordered = rows.copy()
    ordered.sort()
    return _HEAD.pack(*rows.shape) + _pack(rows, ordered).tobytes()


def unpack_samples(packed: bytes) -> bytes:
    """Raises ValueError if it is damaged."""
    leads, count = _HEAD.unpack_from(packed.ljust(_HEAD.size))
    body = packed[_HEAD.size :]
    if leads * count <= 4 * len(body):  # a sample takes two bits at least
        words = np.frombuffer(body + bytes(16 - len(body) % 8), ">u8").astype(np.uint64)
        rows = np.empty((leads, count), np.int32)
        if (_unpack(words, rows) + 7) // 8 == len(body):
            return rows.astype("<i4", copy=False).tobytes()
    raise ValueError("a row of samples is damaged")


@exact_kernel
def _pack(rows: _Singles, ordered: _Singles) -> _Bytes:
    words = np.zeros(
        (rows.size * _MAX_BYTES_A_SAMPLE + len(rows) * _LEAD_BYTES) // 8 + 2, np.uint64
    )
    at, steps = _int(0), np.empty(rows.shape[1], np.int64)
    for lead in range(len(rows)):
        values = rows[lead]
        origin, step = _grid(ordered[lead])
        error, first_order, second_order, whole, slope = 0.0, 0, 0, _int(0), 0
        for i in range(len(values)):
            change = 0
            if math.isfinite(values[i]):
                change = round((np.float64(values[i]) - origin) / step) - whole
                error += abs(np.float64(values[i]) - _on_grid(origin, step, whole + change))
            first_order, second_order = (
                first_order + abs(change),
                second_order + abs(change - slope),
            )
            steps[i] = whole = whole + change
            slope = change
        sloping = int(second_order < first_order)
        # The exponent of the float32 whose last bit is worth the mean error.
        level = min(255, _exponent(_bits(error / max(1, len(values)) * 2**23)))
        step_bits = _int(np.float64(step).view(np.int64))
        for word in (_bits(origin), step_bits >> 32, step_bits):
            at = _put(words, at, word & 0xFFFFFFFF, _int(32))
        at = _put(words, at, level * 2 + sloping, _int(9))
        whole = slope = last = _int(0)
        usual = _int(_USUAL_AT_FIRST)
        for i in range(len(values)):
            code = _folded(steps[i] - whole - slope * sloping)
            at = _put_rice(words, at, code, _width(usual))
            usual += code - (usual >> 2)
            slope, whole = steps[i] - whole, steps[i]
            expected = _expected(origin, step, whole, last)
            last = _int(np.float32(values[i]).view(np.int32))
            at = _put_rice(words, at, _folded(last - expected), _spare_bits(level, expected))
    out = np.empty((at + 7) // 8, np.uint8)
    for i in range(len(out)):
        out[i] = words[i >> 3] >> np.uint64(56 - 8 * (i & 7)) & np.uint64(255)
    return out


@exact_kernel
def _unpack(words: _Words, rows: NDArray[np.int32]) -> int:
    """Returns the number of bits that it needed."""
    at = _int(0)
    for lead in range(len(rows)):
        origin = np.float64(np.int32(_peek(words, at) >> 32).view(np.float32))
        step = np.int64(_peek(words, at + 32)).view(np.float64)
        level, sloping = divmod(_peek(words, at + 96) >> 55 & 511, 2)
        at += 105
        whole = slope = last = _int(0)
        usual = _int(_USUAL_AT_FIRST)
        for i in range(rows.shape[1]):
            code, used = _take_rice(_peek(words, at), _width(usual))
            usual += code - (usual >> 2)
            slope = _unfolded(code) + slope * sloping
            whole += slope
            expected = _expected(origin, step, whole, last)
            code, more = _take_rice(_peek(words, at + used), _spare_bits(level, expected))
            rows[lead, i] = last = expected + _unfolded(code)
            at += used + more
    return at


@exact_kernel
def _grid(ordered: _Singles) -> tuple[float, float]:
    """The value nearest to zero, which float32 holds most exactly, and the step."""
    first, end = 0, len(ordered)
    while first < end and not math.isfinite(ordered[first]):
        first += 1
    while first < end and not math.isfinite(ordered[end - 1]):
        end -= 1
    origin, step = np.float64(ordered[first] if first < end else 0), np.inf
    for i in range(first + 1, end):
        gap = np.float64(ordered[i]) - ordered[i - 1]
        step = min(step, gap if gap > 0 else np.inf)
        if abs(ordered[i]) < abs(origin):
            origin = np.float64(ordered[i])
    if step == np.inf:
        return origin, 1.0
    # A signal that was rounded to a second, finer grid has gaps such as 34 and 35 of its steps.
    smallest, nearest = step, np.inf
    blurred = _ROUNDING * max(abs(ordered[first]), abs(ordered[end - 1]))
    for i in range(first + 1, end):
        gap, size = np.float64(ordered[i]) - ordered[i - 1], abs(np.float64(ordered[i]))
        rest = abs(gap - smallest)
        between = (blurred < rest) & (rest < smallest / 2)  # one jump, and seldom taken
        if between and (rest < 0.75 * step or (rest < 1.25 * step and size < nearest)):
            step, nearest = rest, size
    least = (np.float64(ordered[end - 1]) - ordered[first]) / _MAX_STEPS
    if step < least:
        return origin, least
    # The smallest gap is blurred by rounding. Ever wider gaps give the step ever more exactly.
    for widest in (1.5, 4.5, 16.5, 64.5, 512.5):
        span = count = 0.0
        for i in range(first + 1, end):
            gap = np.float64(ordered[i]) - ordered[i - 1]
            gap *= gap < widest * step
            span, count = span + gap, count + np.rint(gap / step)
        step = span / count if count else step
    # Then a least-squares fit, in which each value counts by its precision.
    along = squares = 0.0
    for i in range(first, end):
        whole = np.rint((ordered[i] - origin) / step)
        weight = whole / (np.float64(ordered[i]) ** 2 + step**2)
        along, squares = along + weight * (ordered[i] - origin), squares + weight * whole
    return origin, max(least, along / squares if squares else step)


@exact_kernel
def _on_grid(origin: float, step: float, whole: int) -> float:
    return np.float64(np.float32(origin + whole * step))


@exact_kernel
def _expected(origin: float, step: float, whole: int, last: int) -> int:
    """A sample's likely bits. Missing samples come in runs."""
    return last if _exponent(last) == _NOT_FINITE else _bits(_on_grid(origin, step, whole))


@exact_kernel
def _bits(value: float) -> int:
    return _int(np.float32(value).view(np.int32))


@exact_kernel
def _exponent(bits: int) -> int:
    return bits >> 23 & 255


@exact_kernel
def _spare_bits(level: int, expected: int) -> int:
    return min(24, max(0, level + 1 - _exponent(expected)))


@exact_kernel
def _width(usual: int) -> int:
    """The Rice parameter for codes whose recent mean is a quarter of `usual`."""
    return min(30, max(0, _exponent(_bits(usual)) - 129))


@exact_kernel
def _folded(value: int) -> int:
    return (value << 1) ^ (value >> 63)


@exact_kernel
def _unfolded(code: int) -> int:
    return (code >> 1) ^ -(code & 1)


@exact_kernel
def _put_rice(words: _Words, at: int, code: int, width: int) -> int:
    ones = code >> width
    if ones < _ESCAPE:
        value = ((1 << ones) - 1) << (width + 1) | code & ((1 << width) - 1)
        return _put(words, at, value, ones + 1 + width)
    return _put(words, at, ((1 << _ESCAPE) - 1) << _FULL_BITS | code, _int(_ESCAPE + _FULL_BITS))


@exact_kernel
def _take_rice(bits: int, width: int) -> tuple[int, int]:
    """The code that these 64 bits begin with, and its length."""
    # As a float's exponent tells where its first one is, this counts the leading ones.
    ones = min(_ESCAPE, 127 + _ESCAPE - _exponent(_bits(~bits >> 63 - _ESCAPE & _LEADING)))
    if ones == _ESCAPE:
        return bits >> 64 - _ESCAPE - _FULL_BITS & (1 << _FULL_BITS) - 1, _ESCAPE + _FULL_BITS
    length = ones + 1 + width
    return ones << width | bits >> 64 - length & (1 << width) - 1, length


@exact_kernel
def _put(words: _Words, at: int, value: int, width: int) -> int:
    """Write from this bit on, and return the next."""
    index, shift = np.uint64(at >> 6), np.uint64(at & 63)
    bits = np.uint64(value) << np.uint64(64 - width)
    words[index] |= bits >> shift
    words[index + np.uint64(1)] = bits << np.uint64(1) << (np.uint64(63) - shift)
    return at + width


@exact_kernel
def _peek(words: _Words, at: int) -> int:
    """The 64 bits from this one on."""
    index, shift = min(at >> 6, len(words) - 2), np.uint64(at & 63)
    following = words[index + 1] >> np.uint64(1) >> (np.uint64(63) - shift)
    return _int(words[index] << shift | following)
