"""Butterworth filters and tapers. The tests hold them equal to scipy's.

Importing scipy.signal for them would add 0.56 s to the 1.5 s that the monitor takes to load.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats

Kind = Literal["lowpass", "highpass", "bandpass", "bandstop"]


@lru_cache(256)
def butterworth(order: int, hz: float | tuple[float, float], kind: Kind, rate: int) -> Floats:
    """Second-order sections in scipy's layout. A band-pass must have an even order.

    Callers share the array, and must not change it.
    """
    edges = np.tan(np.pi * np.atleast_1d(hz) / rate)
    prototype = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))
    prototype = 1 / prototype if kind in ("highpass", "bandstop") else prototype
    centre = float(np.sqrt(edges[0] * edges[-1]))
    if len(edges) == 1:
        poles = prototype * centre
    else:
        middle = prototype * (edges[1] - edges[0]) / 2
        spread = np.sqrt(middle**2 - centre**2)
        poles = np.concatenate((middle + spread, middle - spread))
    centre_hz = float(np.arctan(centre) * rate / np.pi)
    passed_hz = {"highpass": rate / 2, "bandpass": centre_hz}.get(kind, 0.0)

    sections = []
    for analogue in sorted(poles[np.imag(poles) > -1e-15], key=abs, reverse=True):
        pole = (1 + analogue) / (1 - analogue)
        if kind == "bandstop":
            zero = np.exp(2j * np.pi * centre_hz / rate)
        else:
            zero = (
                1 if kind == "highpass" or (kind == "bandpass" and abs(analogue) < centre) else -1
            )
        paired = analogue.imag > 1e-15
        section = np.array([*_polynomial(zero, paired), *_polynomial(pole, paired)])
        section[:3] /= abs(response(section[None], passed_hz, rate))
        sections.append(section)
    return np.array(sections)


def _polynomial(root: complex, paired: bool) -> list[float]:
    return [1, -2 * root.real, abs(root) ** 2] if paired else [1, -root.real, 0]


def response(sections: Floats, hz: ArrayLike, rate: int) -> NDArray[np.complex128]:
    delays = np.exp(-2j * np.pi * np.multiply.outer(hz, np.arange(3)) / rate)
    return ((delays @ sections[:, :3].T) / (delays @ sections[:, 3:].T)).prod(axis=-1)


def hamming(size: int) -> Floats:
    """Periodic, as for a spectrum."""
    return np.hamming(size + 1)[:-1]


def hann(size: int) -> Floats:
    return np.hanning(size + 1)[:-1]
