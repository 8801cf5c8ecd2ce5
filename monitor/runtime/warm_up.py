"""Compiling every kernel before a bed starts, so that compiling never stalls one."""

import numpy as np

from ...dsp import Processor
from ...dsp.ecg.hrv import variability
from ..messages import warm_up_messages
from ..storage.rows.sample_codec import pack_samples, unpack_samples


def warm_up_storage() -> None:
    unpack_samples(pack_samples(bytes(8), 1))


def warm_up() -> None:
    warm_up_storage()
    warm_up_messages()
    rate, seconds = 128.5, 31  # not whole, so the resampler runs too
    t = np.arange(int(rate * seconds)) / rate
    eeg = np.random.default_rng(0).normal(0, 20, (2, len(t)))
    ecg = 1000 * np.exp(-((t % 1 - 0.5) ** 2) / 3e-4)
    processor = Processor(rate, rate)
    # A single second is laid out differently in memory from many, and so is compiled apart.
    for part in (slice(0, 130), slice(130, None)):
        processor.feed(eeg[:, part], ecg[part])
    # A processor needs this only after minutes.
    variability(np.cumsum(0.8 + 0.03 * np.sin(np.arange(400) / 2) + eeg[0, :400] / 1e4))
