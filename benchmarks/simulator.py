"""The simulated patient's band powers per stage beside those of a real night."""

from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks import recordings, reference
from benchmarks.reference import Floats
from idos.hardware.simulator.patient import RATE, SimulatedPatient
from idos.hardware.simulator.stages import STAGES


def stage_powers(eeg: Floats, rate: int, stages: list[str]) -> Floats:
    """The median over each stage's epochs of the five band powers."""
    hz, density = reference.spectrogram(eeg, rate)
    epochs = np.pad(density, ((0, 0), (1, 0)), "edge").reshape(len(hz), -1, 30).mean(axis=2)
    powers = np.array([epochs[(hz >= a) & (hz < b)].sum(axis=0) / 2 for a, b in reference.BANDS])
    return np.array([np.median(powers[:, np.array(stages) == s], axis=1) for s in STAGES])


def simulated_over_real(data: Path, hours: int = 8) -> Floats:
    night = recordings.scored(data / "eeg/night-ucddb018.edf")
    patient = SimulatedPatient(seed=1, seconds=hours * 3600)
    eeg = np.hstack([rows[0] - rows[1] for rows, _ in patient.pieces()])
    simulated = stage_powers(eeg, RATE, list(islice(patient.stages(), hours * 120)))
    return simulated / stage_powers(night.eeg, night.rate, night.stages)


def report(data: Path) -> None:
    ratios = simulated_over_real(data)
    print(
        f"Simulated over real power, 5 stages by 5 bands: {ratios.min():.2f} to {ratios.max():.2f}"
    )
