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
    return _compiled(function, {"contract"})


def summing_kernel(function: _Function) -> _Function:
    """As `kernel`, and free to reorder a sum so that it runs on vector registers."""
    return _compiled(function, {"contract", "reassoc"})


def _compiled(function: _Function, liberties: set[str]) -> _Function:
    # A kernel takes microseconds, and a thread that let go of the interpreter for each would wait
    # far longer to get it back.
    options: dict[str, Any] = {"nogil": False, "error_model": "numpy", "fastmath": liberties}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(_Function, numba.njit(**options)(function))
