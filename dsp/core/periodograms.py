"""Band powers of tapered windows."""

import numpy as np
from rocket_fft import r2c

from .arrays import Floats, Ints, dot, kernel, total

_AT_ONCE = 16


@kernel
def window_powers(samples: Floats, taper: Floats, hop: int, bins: Ints) -> Floats:
    """For each window, less its mean: the summed squares of each range of `bins`, then of itself.

    A window with a missing sample gives no finite number.
    """
    size, axes = len(taper), np.ones(1, np.int64)
    out = np.zeros((max(0, (len(samples) - size) // hop + 1), len(bins) + 1))
    frames = np.empty((_AT_ONCE, size))
    transforms = np.empty((_AT_ONCE, size // 2 + 1), np.complex128)
    for first in range(0, len(out), _AT_ONCE):
        count = min(_AT_ONCE, len(out) - first)
        for row in range(count):
            window, frame = samples[(first + row) * hop :][:size], frames[row]
            mean = total(window) / size
            for i in range(size):
                frame[i] = window[i] - mean
            out[first + row, -1] = dot(frame, frame)
            for i in range(size):
                frame[i] *= taper[i]
        r2c(frames[:count], transforms[:count], axes, True, 1.0, 1)
        for row in range(count):
            for band in range(len(bins)):
                power = 0.0
                for value in transforms[row, bins[band, 0] : bins[band, 1]]:
                    power += value.real**2 + value.imag**2
                out[first + row, band] = power
    return out
