"""Stretching or shrinking a signal by a few percent, and leaving it untouched in between."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .source import Samples

_TAPS, _PHASES = 32, 4096
_BEFORE, _AFTER = _TAPS // 2 - 1, _TAPS // 2
_LANDING_STEP = 0.002
_MAX_PIECE = 4096


@cache
def _weights() -> Samples:
    """A Kaiser-windowed sinc for each position between two samples."""
    distance = np.arange(-_BEFORE, _AFTER + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    weights = np.sinc(distance) * np.i0(8 * np.sqrt(1 - (distance / _AFTER) ** 2))
    return weights / weights.sum(axis=1, keepdims=True)


class Resampler:
    """Dropping or doubling single samples would be simpler, but smears mains over the gamma band.

    While it resamples, it keeps back the newest 16 samples.
    """

    def __init__(self) -> None:
        self.removed = 0
        """The samples taken in, minus those given out."""
        self._kept: Samples | None = None
        self._position = 0.0
        """Where the next output sample lies in `_kept`."""

    @property
    def held(self) -> float:
        """The samples that were taken in, and are yet to be given out."""
        return 0 if self._kept is None else self._kept.shape[-1] - self._position

    def feed(self, samples: Samples, step: float) -> Samples:
        """`step` is the input samples for each output sample. Time is the last axis."""
        if (step == 1 and self._kept is None) or not samples.shape[-1]:
            return samples
        signal = samples if self._kept is None else np.concatenate([self._kept, samples], axis=-1)
        size = signal.shape[-1]
        # At the start there are no earlier samples to interpolate from, so the first ones pass.
        first = int(self._position)
        pieces = [signal[..., first:_BEFORE]]
        self._position += pieces[0].shape[-1]
        while self._position < size - _AFTER and not (step == 1 and self._position % 1 == 0):
            positions = self._positions(step, size)
            count = min(int(np.searchsorted(positions, size - _AFTER)), len(positions) - 1)
            pieces.append(_interpolated(signal, positions[:count]))
            self._position = float(positions[count])
        if step == 1 and self._position % 1 == 0:
            pieces.append(signal[..., int(self._position) :])
            self._kept, self._position = None, 0.0
        else:
            used = max(0, int(self._position) - _BEFORE)
            self._kept, self._position = signal[..., used:], self._position - used
        output = np.concatenate(pieces, axis=-1)
        self.removed += samples.shape[-1] - output.shape[-1]
        return output

    def _positions(self, step: float, size: int) -> Samples:
        if step != 1:
            return np.asarray(self._position + step * np.arange(min(size, _MAX_PIECE)), np.float64)
        # Glide to the nearest whole sample, since a jump there would be a click.
        whole = round(self._position)
        count = int(abs(whole - self._position) / _LANDING_STEP) + 1
        return np.linspace(self._position, whole + count, count + 1)


class LevelResampler:
    """Drops or repeats single samples. Interpolating a level would ring around each step in it,
    and would delay a slow channel by many seconds.
    """

    def __init__(self) -> None:
        self._removed = 0

    def feed(self, samples: Samples, removed: int) -> Samples:
        """`removed` is how many samples should have been removed by now, in all."""
        if not len(samples) or not (count := min(len(samples), removed - self._removed)):
            return samples
        self._removed += count
        return samples[count:] if count > 0 else np.pad(samples, (-count, 0), "edge")


def _interpolated(signal: Samples, positions: Samples) -> Samples:
    whole = positions.astype(np.intp)
    phases = np.rint((positions - whole) * _PHASES).astype(np.intp)
    around = sliding_window_view(signal, _TAPS, axis=-1)[..., whole - _BEFORE, :]
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.einsum("...st,st->...s", around, _weights()[phases])
    # Missing samples must not spread. Flat runs stay exact, since they show clipping or a dropout.
    earlier, left, right, later = (around[..., _BEFORE + n] for n in (-1, 0, 1, 2))
    flat = (left == right) & ((earlier == left) | (later == right))
    nearest = np.where(phases < _PHASES // 2, left, right)
    return np.where(flat | ~np.isfinite(values), nearest, values)
