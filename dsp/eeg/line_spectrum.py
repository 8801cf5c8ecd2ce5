"""Telling a machine's narrow line in the spectrum from a rhythm of the brain.

A machine keeps its phase for minutes, and a brain loses it within a few seconds. Above the
spindles the brain makes no narrow peaks, so there a high peak is a line even if it is unsteady.
"""

import numpy as np
from numpy.typing import NDArray
from rocket_fft import r2c

from ..core.arrays import Floats, Record, kernel, new_record, ranked, total
from ..core.spectra import BIN_HZ

Complexes = NDArray[np.complex128]

FRAME_SECONDS = 2
BRAIN_RHYTHMS_END_HZ = 16
FIRST_BIN, END_BIN = round(4.5 / BIN_HZ), round(64 / BIN_HZ)
"""A slower seizure can keep its phase as a machine does. A faster line does no harm."""
_NEAR, _FAR = 3, 7
"""The bins beside a line lie from 1.5 to 3.5 Hz away."""
_NARROW = 1.3
"""A line is at least this much higher than a bin 1 Hz away. Checking that first saves time."""
BINS = END_BIN + _FAR
_MEMORY_FRAMES, _MIN_FRAMES = 12, 5
_WANDER = 1.1
"""The change in a line's turn is taken to have a wrapped Cauchy density, 1 / (1.1 - cosine)."""
_MAX_ODDS = 1e6
_HARMLESS_BIN, _GAMMA_BIN = round(48 / BIN_HZ), round(40 / BIN_HZ)
_MAX_RISE = 10
"""One frame counts as at most this multiple of the mean, so that a movement soon fades."""
_NOISE_SIZE, _TEST_SIGNAL_HEIGHT = 0.35, 30
"""An amplifier's noise in µV/√Hz, and how far a test signal stands above it."""
_MAX_NOISE_SIZE, _CLEAR_HEIGHT = 0.8, 90
"""A noisier amplifier has the size of small EEG, so its test signal must stand higher."""
_TEST_SIGNAL_FRAMES = 3


def new_spectrum() -> Record:
    """Of one electrode or their difference. Sizes are in µV/√Hz."""
    zeros = np.zeros(BINS)
    return new_record(
        frames=0,
        unbroken=0,
        like_test_signal=0,
        size=zeros,
        mean_size=zeros,
        phase=zeros + 0j,
        turn=zeros + 0j,  # of the phase, since the frame before
        odds=zeros + 1,  # of a turn that stays the same or drifts slowly, against a random one
    )


@kernel
def transform(samples: Floats, taper: Floats) -> Complexes:
    frame, mean = np.empty(len(taper)), total(samples) / len(samples)
    for i in range(len(frame)):
        frame[i] = (samples[i] - mean) * taper[i]
    half = len(frame) // 2 + 1
    out = np.zeros(max(half, BINS), np.complex128)
    r2c(frame, out[:half], np.zeros(1, np.int64), True, 1.0, 1)
    return out


@kernel
def add_frame(past: Record, frame: Complexes) -> None:
    if np.isnan(frame[0].real):
        past.unbroken = 0
        return
    past.frames, past.unbroken = past.frames + 1, past.unbroken + 1
    share = 1 / min(past.frames, _MEMORY_FRAMES)
    has_turns = past.unbroken > 2
    for k in range(BINS):
        size = np.sqrt(frame[k].real ** 2 + frame[k].imag ** 2) + 1e-30
        phase, mean = frame[k] * (1 / size), past.mean_size[k]
        turn = phase * past.phase[k].conjugate()
        cosine = turn.real * past.turn[k].real + turn.imag * past.turn[k].imag
        evidence = np.sqrt(_WANDER**2 - 1) / (_WANDER - cosine) if has_turns else 1.0
        past.odds[k] = min(max(past.odds[k] * evidence, 1.0), _MAX_ODDS)
        past.mean_size[k] += share * (min(size, _MAX_RISE * mean + _NOISE_SIZE) - mean)
        past.size[k], past.phase[k], past.turn[k] = size, phase, turn


@kernel
def beside(sizes: Floats, k: int) -> tuple[float, float]:
    """The spectrum beside bin `k`: the peaks of the lower side, and the floor of the higher side.

    The close harmonics of discharges or of the heartbeat do not stand out from the first. The edge
    of a recorder's filter does not stand out from the second.
    """
    low_left, high_left, low_right, high_right = np.inf, 0.0, np.inf, 0.0
    for away in range(_NEAR, _FAR + 1):
        left, right = sizes[max(1, k - away)], sizes[k + away]
        low_left, high_left = min(low_left, left), max(high_left, left)
        low_right, high_right = min(low_right, right), max(high_right, right)
    return min(high_left, high_right), max(low_left, low_right)


@kernel
def next_line(past: Record, first: int, limits: Record) -> tuple[int, float]:
    """The first bin from `first` on that holds a line, or zero, and the size beside it."""
    sizes = past.mean_size[:]
    for k in range(first, END_BIN if past.frames >= _MIN_FRAMES and past.unbroken > 1 else 0):
        steady, fast = past.odds[k] > limits.line_odds, k * BIN_HZ >= BRAIN_RHYTHMS_END_HZ
        is_narrow = sizes[k] > _NARROW * min(sizes[k - 2], sizes[k + 2])
        if is_narrow and (steady or fast) and sizes[k - 1] <= sizes[k] > sizes[k + 1]:
            peaks, floor = beside(sizes, k)
            background = floor if not steady else min(peaks, floor) if fast else peaks
            if k > _HARMLESS_BIN:  # above the bands, a line matters only if it leaks into them
                background = max(background, sizes[_GAMMA_BIN])
            least = limits.steady_line_height if steady else limits.unsteady_line_height
            if sizes[k] > least * background:
                return k, background
    return 0, 0.0


@kernel
def peak_hz(sizes: Floats, k: int) -> float:
    """Between the bins, from the shape of a Hann taper's peak."""
    left, middle, right = sizes[k - 1], sizes[k], sizes[k + 1]
    return (k + 2 * (right - left) / (left + 2 * middle + right)) * BIN_HZ


@kernel
def error_hz(past: Record, hz: float) -> float:
    """How far the line lies above `hz`, by the turn of its phase. It is within ±0.25 Hz."""
    turn = past.turn[round(hz / BIN_HZ)]
    cycles = np.arctan2(turn.imag, turn.real) / (2 * np.pi) - hz * FRAME_SECONDS
    return (cycles - np.rint(cycles)) / FRAME_SECONDS


@kernel
def is_test_signal(past: Record) -> bool:
    """Call it for each frame. A test signal is a large peak, with only noise where EEG would be."""
    highest, slow = 0.0, past.size[2:18]
    for k in range(1, END_BIN):
        highest = max(highest, past.size[k])
    noise = min(max(highest / _CLEAR_HEIGHT, _NOISE_SIZE), _MAX_NOISE_SIZE)
    slack = 1.5 if past.like_test_signal >= _TEST_SIGNAL_FRAMES else 1.0
    alike = ranked(slow, len(slow) // 2) < slack * min(noise, highest / _TEST_SIGNAL_HEIGHT)
    count = past.like_test_signal + (1 if alike else -1)
    past.like_test_signal = min(max(count, 0), 2 * _TEST_SIGNAL_FRAMES)
    return past.like_test_signal >= _TEST_SIGNAL_FRAMES
