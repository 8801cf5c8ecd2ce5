from itertools import groupby, islice

import numpy as np
from scipy import signal

from benchmarks.simulator import simulated_over_real
from idos.hardware.simulator.patient import SimulatedPatient
from tests.signals import simulate


def test_a_seed_fixes_the_samples():
    assert np.array_equal(simulate(90, seed=4)[0], simulate(90, seed=4)[0])
    assert not np.array_equal(simulate(90, seed=4)[0], simulate(90, seed=5)[0])


def test_band_powers_resemble_the_real_night(data):
    ratios = simulated_over_real(data, hours=2)
    assert ratios.min() > 0.5
    assert ratios.max() < 2


def test_a_night_has_cycles_and_awakenings():
    bouts = [stage for stage, _ in groupby(islice(SimulatedPatient(1).stages(), 960))]
    assert bouts.count("N3") >= 4
    assert bouts.count("R") >= 4
    assert bouts.count("W") >= 10


def test_n2_has_spindles_and_rem_has_none():
    def sigma_bursts(stage):
        eeg, _ = simulate(600, f"{stage}:10")
        sos = signal.butter(4, [12, 15], "bandpass", fs=256, output="sos")
        envelope = abs(signal.hilbert(signal.sosfiltfilt(sos, eeg[0] - eeg[1])))
        return len(signal.find_peaks(envelope, 15, distance=256)[0])

    assert sigma_bursts("N2") > 20
    assert sigma_bursts("R") == 0


def test_the_heart_slows_in_deep_sleep():
    def intervals(stage):
        return (
            np.diff(signal.find_peaks(simulate(600, f"{stage}:10")[1], 600, distance=80)[0]) / 256
        )

    assert intervals("N3").mean() > 1.1 * intervals("W").mean()
    assert 0.01 < intervals("W").std() < 0.06


def test_faults_act_only_during_their_time():
    clean, _ = simulate(100)
    eeg, ecg = simulate(100, faults="lead_off@10-20,movement@28-33,mains@40-50,dropout@60-61.5")
    derived = eeg[0] - eeg[1]
    assert derived[10 * 256 : 20 * 256].std() < 0.1
    assert np.ptp(derived[28 * 256 : 33 * 256]) > 2000
    hz, power = signal.periodogram(derived[40 * 256 : 50 * 256], 256)
    assert round(hz[power.argmax()]) == 50
    assert list(np.flatnonzero(np.isnan(ecg))) == list(range(60 * 256, 61 * 256 + 128))
    assert (eeg != clean).any(axis=0).sum() == (10 + 5 + 10 + 1.5) * 256 - 2
