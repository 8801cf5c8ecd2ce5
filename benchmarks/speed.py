"""The IDOS kernels beside scipy, on one thread, in one run."""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, signal

from benchmarks import reference
from benchmarks.reference import Floats
from idos.dsp.core.inlet import Inlet
from idos.dsp.eeg.idos import IdosIndex

RATE = 256
BLOCK = 32


def ours(blocks: list[Floats]) -> None:
    inlet, index = Inlet(RATE), IdosIndex(RATE)
    for block in blocks:
        seconds = inlet.feed(block)
        if seconds is not None:
            index.advance(seconds)


def scipy_streaming(blocks: list[Floats]) -> None:
    """Filter and transform only: scipy is spared the bands and the smoothing."""
    sos = reference.band_pass(RATE)
    state = signal.sosfilt_zi(sos) * blocks[0][0]
    taper, frame = signal.get_window("hamming", 2 * RATE), np.zeros(2 * RATE)
    filled = RATE
    for block in blocks:
        frame[filled : filled + BLOCK], state = signal.sosfilt(sos, block, zi=state)
        filled += BLOCK
        if filled == 2 * RATE:
            fft.rfft(frame * taper)
            frame[:RATE], filled = frame[RATE:], RATE


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each job's fastest run. They take turns, so a busy spell hits all alike."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for number, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            best[number] = min(best[number], time.perf_counter() - started)
    return best


def transforms(seconds: int) -> None:
    """The floor: nothing but a window's FFT for each second, in batches that stay in the cache."""
    frames, out = np.ones((120, 2 * RATE)), np.empty((120, RATE + 1), complex)
    for _ in range(seconds // len(frames)):
        np.fft.rfft(frames, out=out)


def main() -> int:
    night = np.random.default_rng(0).normal(0, 20, 8 * 3600 * RATE)
    blocks = list(night[: 1200 * RATE].reshape(-1, BLOCK))
    cases = [
        ("20 min in 32-sample blocks", 15, blocks, lambda: scipy_streaming(blocks)),
        ("8 h at once", 4, [night], lambda: reference.spectrogram(night, RATE)),
    ]
    missed = False
    for name, target, given, theirs in cases:
        seconds = sum(map(len, given)) // RATE
        fast, slow, floor = best_times(partial(ours, given), theirs, partial(transforms, seconds))
        missed |= slow / fast < target
        print(
            f"{name}: {fast * 1e3:.1f} ms, scipy {slow * 1e3:.1f} ms, {slow / fast:.1f} times "
            f"faster (target {target}); the FFT alone takes {floor * 1e3:.1f} ms"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
