"""Autoregressive spectra by Burg's method."""

import numpy as np

from ..core.arrays import Floats, summing_kernel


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
        cross, energy = 0.0, 1e-300
        for i in range(step, len(series)):
            cross += forward[i] * backward[i - 1]
            energy += forward[i] ** 2 + backward[i - 1] ** 2
        reflection = -2 * cross / energy
        for i in range(len(series) - 1, step - 1, -1):
            ahead = forward[i]
            forward[i] = ahead + reflection * backward[i - 1]
            backward[i] = backward[i - 1] + reflection * ahead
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
    apart = poles[:, None] - poles
    np.fill_diagonal(apart, 1)
    mirrored = 1 - poles[:, None] * poles
    residues = variance * poles ** (len(poles) - 1) / (apart.prod(axis=1) * mirrored.prod(axis=1))
    angle = 2 * np.pi * frequencies[:, None]
    # The poles come in conjugate pairs, so the term for the negative angle equals this one.
    turned = 1 - poles * np.exp(1j * angle)
    real, imaginary = angle - 2 * np.angle(turned), 2 * np.log(np.abs(turned))
    return (real * residues.real - imaginary * residues.imag).sum(axis=1) / np.pi
