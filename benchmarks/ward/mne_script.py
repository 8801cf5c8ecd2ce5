"""What a researcher would write with MNE-LSL: only the IDOS index, once a second for each stream.

Usage: python -m benchmarks.ward.mne_script STREAM...
"""

import sys
import time
from collections import deque

import numpy as np
from mne_lsl.stream import StreamLSL
from scipy import signal

from benchmarks.reference import BANDS, Floats, band_pass


class Bed:
    def __init__(self, name: str) -> None:
        self.stream = StreamLSL(bufsize=4, name=name).connect(acquisition_delay=0.05, timeout=10)
        self.rate = round(self.stream.info["sfreq"])
        self.sos = band_pass(self.rate)
        self.state = np.zeros((len(self.sos), 2))
        self.frame = np.zeros(2 * self.rate)
        self.taper = signal.get_window("hamming", 2 * self.rate)
        self.powers: deque[Floats] = deque(maxlen=240)

    def idos(self) -> float:
        if not (count := min(self.stream.n_new_samples, len(self.frame))):
            return np.nan
        rows, _ = self.stream.get_data(count / self.rate)
        filtered, self.state = signal.sosfilt(self.sos, rows[0] - rows[1], zi=self.state)
        self.frame = np.concatenate([self.frame[len(filtered) :], filtered])
        power = abs(np.fft.rfft(self.frame * self.taper)) ** 2
        self.powers.append(np.array([power[int(2 * a) : int(2 * b)].sum() for a, b in BANDS]))
        delta, *_, gamma = np.mean(self.powers, axis=0)
        return gamma / delta


if __name__ == "__main__":
    beds = [Bed(name) for name in sys.argv[1:]]
    while True:
        time.sleep(1)
        print(*(f"{bed.idos():.4f}" for bed in beds), flush=True)
