"""Packing float32 samples without loss. It is part of the file format, so it must never change.

An amplifier's values lie on a grid: whole numbers times a step, plus an offset. Each lead is kept
as that grid and its whole numbers, with the few last bits by which each sample differs from the
grid's value. Samples without a grid come back just as exactly, but take more room.

General compressors gain little on a second of floats.

A row begins with its number of leads (1 byte) and of samples per lead (4 bytes, little-endian).
Then comes a stream of bits, highest first, with this for each lead:
- the grid's `origin` as a float32, and its `step` as a float64;
- 8 bits for the usual size of a correction;
- 1 bit for whether the whole numbers are stored as first or second differences;
- two Rice codes for each sample: the difference of its whole number, and a correction to the bits
  of `float32(origin + whole * step)`.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numpy.typing import NDArray

from ....dsp.core.arrays import Ints, exact_kernel

_HEAD = struct.Struct("<BI")
"""The number of leads, and of samples in each."""
_SIDE_BY_SIDE = 16
_SPACING = 16
"""Samples between rows. Rows of a round size would all compete for one part of the CPU's cache."""
_ESCAPE = 20
"""A Rice code that would begin with so many ones holds its value in full instead."""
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
_leading_zeros = cast(Callable[[int], int], leading_zeros)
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
    if (samples := unpack_each([packed])[0]) is None:
        raise ValueError("a row of samples is damaged")
    return samples


def unpack_each(packed: Sequence[bytes]) -> list[bytes | None]:
    """None for a row that is damaged. Many rows at once are far faster than one at a time."""
    unpacked: list[bytes | None] = []
    for first in range(0, len(packed), _SIDE_BY_SIDE):
        part, rows, size, place = packed[first : first + _SIDE_BY_SIDE], [], 0, 0
        for row in part:
            leads, count = _HEAD.unpack_from(row.ljust(_HEAD.size))
            if leads * count > 4 * (len(row) - _HEAD.size):  # a sample takes two bits at least
                leads = count = 0
            rows += 8 * (size + _HEAD.size), leads, count, place
            size, place = size + len(row), place + leads * count + _SPACING
        words = np.frombuffer(b"".join([*part, bytes(16 - size % 8)]), ">u8").astype(np.uint64)
        samples = np.empty(place, np.int32)
        ends = _unpack(words, np.array(rows).reshape(-1, 4), samples).tolist()
        data = samples.astype("<i4", copy=False).data
        for n, row in enumerate(part):
            begin, leads, count, place = rows[4 * n : 4 * n + 4]
            sound = leads and (ends[n] - begin + 7) // 8 == len(row) - _HEAD.size
            unpacked.append(data[place : place + leads * count].tobytes() if sound else None)
    return unpacked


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
def _unpack(words: _Words, rows: Ints, samples: NDArray[np.int32]) -> Ints:
    """`rows` has each row's first bit, leads, samples a lead, and place in `samples`. Returns
    the bit at which each ended.

    A sample's code begins where the last one's ends, which keeps the CPU waiting. So the rows are
    read side by side, a sample of each in turn. What is read beyond a row's end is dropped.
    """
    size, ends = len(rows), rows[:, 0].copy()
    origin, step = np.empty(size), np.empty(size)
    at, bits, level = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    sloping, count = np.zeros(size, np.int64), np.zeros(size, np.int64)
    place = np.zeros(size, np.int64)
    for lead in range(rows[:, 1].max()):
        whole, slope = np.zeros(size, np.int64), np.zeros(size, np.int64)
        last, usual = np.zeros(size, np.int64), np.full(size, _USUAL_AT_FIRST)
        for k in range(size):
            origin[k] = np.float64(np.int32(_peek(words, ends[k]) >> 32).view(np.float32))
            step[k] = np.int64(_peek(words, ends[k] + 32)).view(np.float64)
            level[k], sloping[k] = divmod(_peek(words, ends[k] + 96) >> 55 & 511, 2)
            count[k], place[k] = rows[k, 2] * (lead < rows[k, 1]), rows[k, 3] + lead * rows[k, 2]
            at[k] = ends[k] = ends[k] + 105 * (lead < rows[k, 1])
        for i in range(count.max()):
            for k in range(size):
                bits[k] = _peek(words, at[k])
            for k in range(size):
                code, used = _take_rice(bits[k], _width(usual[k]))
                usual[k] += code - (usual[k] >> 2)
                slope[k] = _unfolded(code) + slope[k] * sloping[k]
                whole[k] += slope[k]
                at[k] += used
            for k in range(size):
                bits[k] = _peek(words, at[k])
            for k in range(size):
                expected = _expected(origin[k], step[k], whole[k], last[k])
                code, used = _take_rice(bits[k], _spare_bits(level[k], expected))
                last[k] = expected + _unfolded(code)
                at[k] += used
            for k in range(size):
                if i < count[k]:
                    samples[np.uint64(place[k] + i)], ends[k] = last[k], at[k]
    return ends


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
    ones = min(_ESCAPE, _leading_zeros(~bits))
    in_full = ones == _ESCAPE
    length = _ESCAPE + _FULL_BITS if in_full else ones + 1 + width
    high, width = (0, _FULL_BITS) if in_full else (ones << width, width)
    return high | _int(np.uint64(bits) >> np.uint64(64 - length)) & (1 << width) - 1, length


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
    index, shift = np.uint64(min(at >> 6, len(words) - 2)), np.uint64(at & 63)
    following = words[index + np.uint64(1)] >> np.uint64(1) >> (np.uint64(63) - shift)
    return _int(words[index] << shift | following)
