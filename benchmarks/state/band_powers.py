"""EEG for the people of whom there are only band powers.

Another person's epochs of the same stages are filtered until they have those powers, which keeps
the spindles and the shapes of the waves.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks.reference import Floats
from benchmarks.state import recorders, sets
from benchmarks.state.sets import Case

STAGES = np.array(["W", "N1", "N2", "N3", "R"])
_RATE, _PARTS_OF_A_NIGHT, _PART_EPOCHS = 128, 8, 150
_BAND_NAMES = ("delta", "theta", "alpha", "beta", "gamma")
_BAND_EDGES_HZ, _BAND_MIDDLES_HZ = (0.5, 4, 8, 13, 30, 50), (1.5, 5.8, 10.2, 19, 38)


class Part(NamedTuple):
    people: tuple[str, str]
    """Whose band powers, and whose epochs."""
    leads: Floats
    rate: int
    stages: NDArray[np.str_]
    rng: recorders.Random


def parts(path: Path, donors: Sequence[Case], seed: int) -> Iterator[Part]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    first, *_, last = np.flatnonzero(table["stage"])
    for number in range(_PARTS_OF_A_NIGHT):
        rng = np.random.default_rng([seed, number, 1])
        donor = rng.choice(sorted({case.person for case in donors}))
        by_stage = _epochs_of(*((c.path, tuple(c.stages)) for c in donors if c.person == donor))
        part = table[rng.integers(max(0, first - _PART_EPOCHS), last - 100) :][:_PART_EPOCHS]
        part = part[[len(by_stage[stage]) > 1 for stage in STAGES[part["stage"].astype(int)]]]
        if len(part) < 40:
            continue
        stages, shift = STAGES[part["stage"].astype(int)], rng.integers(1000)
        epochs = [by_stage[s][(at + shift) % len(by_stage[s])] for at, s in enumerate(stages)]
        derivation = ("fpzcz", "pzoz")[number % 2]
        powers = np.column_stack([part[f"{derivation}_{band}"] for band in _BAND_NAMES])
        eeg = _with_band_powers(np.array(epochs), powers)
        yield Part((path.stem[:5], str(donor)), eeg[None], _RATE, stages, rng)


@cache
def _epochs_of(*files: tuple[Path, tuple[str, ...]]) -> dict[str, Floats]:
    def each_file() -> Iterator[Floats]:
        for path, stages in files:
            eeg, rate = sets.recordings.first_signal(path)
            yield signal.resample_poly(eeg - eeg.mean(), _RATE, rate).reshape(len(stages), -1)

    epochs, stages = np.vstack([*each_file()]), np.hstack([stages for _, stages in files])
    return {stage: epochs[stages == stage] for stage in STAGES}


def _with_band_powers(epochs: Floats, powers: Floats) -> Floats:
    """The epochs, each with a smooth gain over frequency, joined without a step."""
    size, edges = epochs.shape[1], np.array(_BAND_EDGES_HZ)
    hz = np.fft.rfftfreq(size, 1 / _RATE)
    inside = (hz >= edges[:-1, None]) & (hz < edges[1:, None])
    middles = np.log(_BAND_MIDDLES_HZ)
    spread = np.array([np.interp(np.log(hz + 1e-9), middles, row) for row in np.eye(len(middles))])
    spectra = np.fft.rfft(epochs - np.linspace(epochs[:, 0], epochs[:, -1], size).T)
    present, gains = 2 * np.abs(spectra / size) ** 2, np.zeros_like(powers)
    for _ in range(4):
        gains += 0.9 * np.log(powers / ((present * np.exp(gains @ spread)) @ inside.T + 1e-9))
    shaped = np.fft.irfft(spectra * np.exp(gains @ spread / 2) * (hz > 0.2))
    shaped -= shaped[:, :1]
    shaped[1:] += np.cumsum(shaped[:-1, -1])[:, None]
    return recorders.filtered(shaped.ravel(), _RATE, 1, 0.15, "high")
