"""The whole processor beside the same job from scipy and SleepECG, and the beat detectors."""

import sys
from functools import partial

import numpy as np
import sleepecg
from scipy import fft, signal
from wfdb.processing import xqrs_detect

from benchmarks import reference
from benchmarks.reference import Floats
from benchmarks.speed import BLOCK, RATE, best_times
from idos.dsp import Processor
from idos.dsp.ecg.beats import BeatDetector
from idos.hardware.simulator.patient import SimulatedPatient

SECONDS = 1800
TARGET = 2000


def ours(eeg: Floats, ecg: Floats) -> None:
    processor = Processor(RATE, RATE)
    for start in range(0, len(ecg), BLOCK):
        processor.feed(eeg[:, start : start + BLOCK], ecg[start : start + BLOCK])


class Assembled:
    """What one would put together from the libraries. It is spared our rules and our messages.

    Like ours, it works once a second. SleepECG is offline, so it gets the last 10 s each time.
    """

    def __init__(self) -> None:
        design = partial(signal.butter, output="sos", fs=RATE)
        notches = [design(3, (hz - 1.3, hz + 1.3), "bandstop") for hz in (50, 60)]
        band = reference.band_pass(RATE)
        self.filters = [band, np.vstack([*notches, band]), design(4, 4)]
        self.filters += [design(4, hz, "bandpass") for hz in ((4, 13), (30, 45), (1, 30))]
        self.states = [np.zeros((len(sos), 2)) for sos in self.filters]
        self.taper = signal.get_window("hamming", 2 * RATE)
        self.frames = np.zeros((2, 2 * RATE))
        self.bands = np.ones((240, 2, len(reference.BANDS)))
        self.beats: list[float] = []

    def run(self, eeg: Floats, ecg: Floats) -> None:
        for t in range(1, len(ecg) // RATE + 1):
            end = t * RATE
            self.eeg_second(t, eeg[0, end - RATE : end] - eeg[1, end - RATE : end])
            if t >= 10:
                found = sleepecg.detect_heartbeats(ecg[end - 10 * RATE : end], RATE) / RATE + t - 10
                self.beats += found[(found >= t - 2) & (found < t - 1)].tolist()
            if t % 30 == 0:
                self.epoch(t, eeg[0, end - 30 * RATE : end] - eeg[1, end - 30 * RATE : end])

    def eeg_second(self, t: int, second: Floats) -> tuple[Floats, Floats, Floats]:
        rows = np.empty((len(self.filters), RATE))
        for k, sos in enumerate(self.filters):
            rows[k], self.states[k] = signal.sosfilt(sos, second, zi=self.states[k])
        self.frames = np.hstack([self.frames[:, RATE:], rows[:2]])
        power = np.abs(fft.rfft(self.frames * self.taper)[:, :97]) ** 2
        self.bands[t % 240] = np.add.reduceat(power, [1, 8, 14, 24, 60], axis=1)
        mean = self.bands.mean(axis=0)
        return mean[:, 4] / mean[:, 0], rows[2:].var(axis=1), np.ptp(rows[2:], axis=1)

    def epoch(self, t: int, eeg: Floats) -> None:
        signal.welch(eeg, RATE, "boxcar", 5 * RATE, 0)
        self.beats = [beat for beat in self.beats if beat > t - 330]
        if t >= 330:
            grid = np.arange(self.beats[1], self.beats[-1], 0.25)
            signal.welch(np.interp(grid, self.beats[1:], np.diff(self.beats)), 4, nperseg=512)


def our_beats(ecg: Floats, seconds: int) -> None:
    detector = BeatDetector(RATE, 0.0)
    for block in ecg.reshape(-1, seconds, RATE):
        detector.advance(block)


def main() -> int:
    eeg, ecg = map(np.hstack, zip(*SimulatedPatient(1, seconds=SECONDS).pieces(), strict=True))
    mine, theirs = best_times(lambda: ours(eeg, ecg), lambda: Assembled().run(eeg, ecg))
    print(
        f"The whole processor in 32-sample blocks: {SECONDS / mine:.0f} times real time (target "
        f"{TARGET}); scipy and SleepECG {SECONDS / theirs:.0f}, {theirs / mine:.1f} times slower"
    )
    detectors = {
        "ours, a second at a time": lambda: our_beats(ecg, 1),
        "ours, all at once": lambda: our_beats(ecg, SECONDS),
        "SleepECG, all at once": lambda: sleepecg.detect_heartbeats(ecg, RATE),
        "XQRS, all at once": lambda: xqrs_detect(ecg / 1000, RATE, verbose=False),
    }
    times = best_times(*detectors.values(), rounds=3)
    for name, taken in zip(detectors, times, strict=True):
        print(f"Beats by {name}: {SECONDS / taken:.0f} times real time")
    return int(SECONDS / mine < TARGET or times[1] > times[2])


if __name__ == "__main__":
    sys.exit(main())
