"""The array types, kernel settings and small kernels that all of dsp shares."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .compiling import Kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Record = Any
"""A kernel's named state: an array of one structured item, or that item."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with fused multiply-adds, but without assuming that values are finite."""
    return _compiled(function, {"contract"})


def summing_kernel(function: _Function) -> _Function:
    """As `kernel`, and free to reorder a sum so that it runs on vector registers."""
    return _compiled(function, {"contract", "reassoc"})


def exact_kernel(function: _Function) -> _Function:
    """Compile so that every machine gets the same bits."""
    return _compiled(function, set())


def _compiled(function: _Function, liberties: set[str]) -> _Function:
    # A kernel takes microseconds, and a thread that let go of the interpreter for each would wait
    # far longer to get it back.
    options: dict[str, Any] = {"nogil": False, "error_model": "numpy", "fastmath": liberties}
    options["nopython"] = True
    options["no_cfunc_wrapper"] = True  # nothing calls them from C, and it saves compiling
    return cast(_Function, Kernel(function, options))


def new_record(**fields: float | Floats | Record) -> Record:
    values = {name: np.asarray(value) for name, value in fields.items()}
    kind = _record_type(*((name, each.dtype, each.shape) for name, each in values.items()))
    return np.array([tuple(values.values())], kind)


@cache
def _record_type(*fields: tuple[str, np.dtype[Any], tuple[int, ...]]) -> np.dtype[np.void]:
    """Shared, or numba would compare each bed's with the first one's, field by field, in a call."""
    return np.dtype(list(fields), align=True)


@kernel
def push(values: Floats, count: int, value: float) -> int:
    """Append to the first `count` values, dropping the oldest if they are full. The new count."""
    if count == len(values):
        count -= 1
        for k in range(count):
            values[k] = values[k + 1]
    values[count] = value
    return count + 1


@kernel
def copy(source: Floats, target: Floats) -> None:
    """An array assignment would take far longer to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@exact_kernel
def rounded(value: float, parts: float) -> float:
    """To the nearest of so many parts of one, and never to minus zero."""
    return np.rint(value * parts) / parts + 0.0


@kernel
def extremes(values: Floats) -> tuple[float, float]:
    """The lowest and the highest. In four chains, since each comparison waits for the last."""
    a = b = c = d = e = f = g = h = values[-1]
    for i in range(len(values) // 4):
        w, x, y, z = values[4 * i], values[4 * i + 1], values[4 * i + 2], values[4 * i + 3]
        a, b, c, d = min(a, w), min(b, x), min(c, y), min(d, z)
        e, f, g, h = max(e, w), max(f, x), max(g, y), max(h, z)
    for i in range(len(values) // 4 * 4, len(values)):
        a, e = min(a, values[i]), max(e, values[i])
    return min(min(a, b), min(c, d)), max(max(e, f), max(g, h))


@kernel
def ranked(values: Floats, rank: int) -> float:
    """What `sorted(values)[rank]` gives. For a few values, counting is faster than sorting."""
    lowest = np.inf
    for i in range(len(values)):
        up_to = 0
        for k in range(len(values)):
            up_to += values[k] <= values[i]
        lowest = min(lowest, values[i] if up_to > rank else np.inf)
    return lowest


@summing_kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@summing_kernel
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result
