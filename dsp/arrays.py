"""The array type and the kernel settings that all of dsp shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with fused multiply-adds, but without assuming that values are finite."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
    return cast(_Function, compile_(function))


def summing_kernel(function: _Function) -> _Function:
    """As `kernel`, and free to reorder a sum so that it runs on vector registers."""
    flags = {"contract", "reassoc"}
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)
    return cast(_Function, compile_(function))
