"""The IDOS kernels beside scipy, on one thread, in one run."""

import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import fft, signal

from benchmarks import reference
from benchmarks.reference import Floats
from idos.dsp import Processor
from idos.dsp.idos import IdosIndex
from idos.dsp.inlet import Inlet
from idos.hardware.sim_patient import SimulatedPatient

RATE = 256
BLOCK = 32
ROUNDS = 7


def ours(blocks: list[Floats]) -> None:
    inlet, index = Inlet(RATE), IdosIndex(RATE)
    for block in blocks:
        seconds = inlet.feed(block)
        if seconds is not None:
            index.advance(seconds)


def whole_processor(eeg: Floats, ecg: Floats) -> None:
    processor = Processor(RATE, RATE)
    for start in range(0, len(ecg), BLOCK):
        processor.feed(eeg[:, start : start + BLOCK], ecg[start : start + BLOCK])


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


def best_times(*jobs: Callable[[], object]) -> list[float]:
    """Each job's fastest run. They take turns, so a busy spell hits all alike."""
    best = [np.inf] * len(jobs)
    for _ in range(ROUNDS):
        for number, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            best[number] = min(best[number], time.perf_counter() - started)
    return best


def main() -> int:
    night = np.random.default_rng(0).normal(0, 20, 8 * 3600 * RATE)
    blocks = list(night[: 1200 * RATE].reshape(-1, BLOCK))
    cases = [
        ("20 min in 32-sample blocks", 10, lambda: ours(blocks), lambda: scipy_streaming(blocks)),
        ("8 h at once", 1, lambda: ours([night]), lambda: reference.spectrogram(night, RATE)),
    ]
    missed = False
    for name, target, mine, theirs in cases:
        fast, slow = best_times(mine, theirs)
        missed |= slow / fast < target
        print(
            f"{name}: {fast * 1e3:.1f} ms, scipy {slow * 1e3:.1f} ms, "
            f"{slow / fast:.1f} times faster (target {target})"
        )
    eeg, ecg = map(np.hstack, zip(*SimulatedPatient(1, seconds=1200).pieces(), strict=True))
    (whole,) = best_times(lambda: whole_processor(eeg, ecg))
    print(f"The whole processor in 32-sample blocks: {1200 / whole:.0f} times real time")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
