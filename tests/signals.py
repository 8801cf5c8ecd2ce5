"""Signals and files made for tests."""

import csv

import edfio
import numpy as np

from idos.hardware.channels.derivation import Overrides
from idos.hardware.edf.reader import EdfFile
from idos.hardware.simulator.faults import parse_faults
from idos.hardware.simulator.patient import SimulatedPatient
from idos.hardware.simulator.stages import parse_stages


def joined(pieces):
    """(EEG rows, ECG) of a whole recording."""
    eeg, ecg = zip(*pieces, strict=True)
    return np.hstack(eeg), np.hstack(ecg)


def read(path, **overrides):
    """(file, EEG derivation, ECG)."""
    file = EdfFile(path, Overrides(**overrides))
    eeg, ecg = joined(file.pieces())
    return file, eeg[0] - eeg[1] if len(eeg) == 2 else eeg[0], ecg


def simulate(seconds, stages="", faults="", seed=1):
    patient = SimulatedPatient(seed, parse_stages(stages), parse_faults(faults), seconds)
    return joined(patient.pieces())


def noise(seconds, rate, seed=0):
    return np.random.default_rng(seed).normal(0, 20, round(seconds * rate))


def write_edf(path, channels, rate=256, unit="uV", **options):
    bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(samples, rate, label=label, physical_dimension=unit)
        for label, samples in channels.items()
    ]
    file(signals, **options).write(path)
    return path


def column(rows, name):
    """One field of each reading or epoch, with NaN for None."""
    return np.array([getattr(row, name) for row in rows], dtype=float)


def ecg_of(beats, seconds, rate=256, t_wave=270):
    """An ECG in µV with its R peaks at these times."""
    t = np.arange(round(seconds * rate)) / rate
    ecg = noise(seconds, rate) / 4
    pace = min(1, np.sqrt(np.median(np.diff(beats)) / 0.8))
    waves = [
        (-0.17 * pace, 0.025, 110),
        (0, 0.012, 1000),
        (0.035, 0.01, -200),
        (0.27 * pace, 0.045 * pace, t_wave),
    ]
    for beat in beats:
        near = slice(*np.searchsorted(t, [beat - 0.4, beat + 0.6]))
        for offset, width, height in waves:
            ecg[near] += height * np.exp(-0.5 * ((t[near] - beat - offset) / width) ** 2)
    return ecg


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def shown_share(readings, *names):
    """The share of readings that have one of these states or reasons."""
    return np.mean([(r.state_reason or r.state) in names for r in readings])
