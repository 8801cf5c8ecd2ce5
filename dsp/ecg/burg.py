"""Autoregressive spectra by Burg's method."""

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, kernel, summing_kernel


@summing_kernel
def burg(series: Floats, order: int) -> tuple[Floats, float]:
    """The polynomial's coefficients, from a leading 1, and the variance that it cannot predict."""
    forward, backward = series.copy(), series.copy()
    coefficients, previous = np.zeros(order + 1), np.zeros(order + 1)
    coefficients[0] = 1.0
    variance = 0.0
    for value in series:
        variance += value * value / len(series)
    for step in range(1, order + 1):
        ahead, behind = forward[step:], backward[: len(series) - step]
        cross, energy = 0.0, 1e-300
        for i in range(len(ahead)):
            cross += ahead[i] * behind[i]
            energy += ahead[i] ** 2 + behind[i] ** 2
        reflection = -2 * cross / energy
        for i in range(len(ahead)):
            ahead[i], behind[i] = (
                ahead[i] + reflection * behind[i],
                behind[i] + reflection * ahead[i],
            )
        for k in range(step + 1):
            previous[k] = coefficients[k]
        for k in range(1, step + 1):
            coefficients[k] += reflection * previous[step - k]
        variance *= 1 - reflection**2
    return coefficients, variance


def power_below(coefficients: Floats, variance: float, frequencies: Floats) -> Floats:
    """The model's power from zero up to each frequency, in cycles per sample.

    It is integrated in closed form over the poles. Summing over a grid would miss or exaggerate
    the needle-sharp peak of ventilator-paced breathing.
    """
    poles = np.roots(coefficients).astype(np.complex128)
    return _integrated(poles, variance, frequencies)


@kernel
def _integrated(poles: NDArray[np.complex128], variance: float, frequencies: Floats) -> Floats:
    out, angles = np.zeros(len(frequencies)), 2 * np.pi * frequencies
    turns = np.exp(1j * angles)
    for n in range(len(poles)):
        pole = poles[n]
        residue = variance / (1 - pole * pole)
        for m in range(len(poles)):
            if m != n:
                residue *= pole / ((pole - poles[m]) * (1 - pole * poles[m]))
        # The poles come in conjugate pairs, so the term for the negative angle equals this one.
        for k in range(len(out)):
            turned = 1 - pole * turns[k]
            real = angles[k] - 2 * np.arctan2(turned.imag, turned.real)
            imaginary = np.log(turned.real**2 + turned.imag**2)
            out[k] += (real * residue.real - imaginary * residue.imag) / np.pi
    return out
