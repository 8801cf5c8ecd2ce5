"""Compiling every kernel before a bed starts, so that compiling never stalls one."""

import numpy as np

from ..dsp import Processor


def warm_up() -> None:
    rate, seconds = 128.5, 400  # not whole, so the resampler runs too; long enough for every window
    t = np.arange(int(rate * seconds)) / rate
    eeg = np.random.default_rng(0).normal(0, 20, (2, len(t)))
    ecg = 1000 * np.exp(-(((t + 0.03 * np.sin(t)) % 1 - 0.5) ** 2) / 3e-4)
    processor = Processor(rate, rate)
    # A single second is laid out differently in memory from many, and so is compiled apart.
    for part in (slice(0, 130), slice(130, None)):
        processor.feed(eeg[:, part], ecg[part])
