import math

import numpy as np
import pytest
from scipy import signal

from benchmarks import beats
from benchmarks.variability import beat_series, known_spectrum_errors
from idos.dsp import process
from idos.dsp.ecg.burg import burg, power_below
from idos.dsp.ecg.hrv import variability
from tests.signals import ecg_of

SINUS = beat_series(0.9, [(0.1, 0.03), (0.25, 0.02)])


def premature(times, every, by):
    moved = times.copy()
    moved[5:-1:every] -= by
    return moved


def test_known_spectra_within_a_tenth():
    assert known_spectrum_errors().max() < 0.1


@pytest.mark.parametrize("hz", [0.2, 0.2513, 1 / 3])
def test_the_needle_of_ventilator_paced_breathing(hz):
    result = variability(beat_series(0.8, [(0.1, 0.01), (hz, 0.05)], jitter=0))
    assert (result.lf, result.hf) == pytest.approx((50, 1250), rel=0.1)


def test_burg_and_its_integral_against_a_known_process():
    polynomial = [1, -1.2, 0.8]
    series = signal.lfilter([1], polynomial, np.random.default_rng(0).normal(0, 2, 100_000))
    coefficients, variance = burg(series, 2)
    assert (*coefficients, variance) == pytest.approx((*polynomial, 4), rel=0.02)
    hz = np.linspace(0, 0.2, 20001)
    density = 2 * variance * abs(signal.freqz(1, coefficients, hz, fs=1)[1]) ** 2
    below = power_below(coefficients, variance, np.array([0.2, 0.5]))
    assert below == pytest.approx([np.trapezoid(density, hz), series.var()], rel=1e-4)


@pytest.mark.parametrize(
    "times",
    [
        premature(SINUS, 60, 0.25),
        premature(SINUS, 60, 0.45),
        np.delete(SINUS, [40, 90, 200, 201, 202]),
    ],
    ids=["early", "very early", "missed"],
)
def test_a_few_bad_intervals_are_cleaned_away(times):
    result = variability(times)
    assert (result.lf, result.hf) == pytest.approx((450, 200), rel=0.15)


@pytest.mark.parametrize(
    ("times", "reason"),
    [
        (SINUS[:200], "too_few_beats"),
        (np.delete(SINUS, range(100, 145)), "too_few_beats"),
        (np.cumsum(np.random.default_rng(0).uniform(0.5, 1.0, 440)), "irregular"),
        (premature(SINUS, 2, 0.2), "ectopy"),
        (premature(SINUS, 8, 0.25), "ectopy"),
        (beat_series(60 / 70, []), "fixed_rate"),
        (np.cumsum([0.857] * 200 + [0.75] * 215), "fixed_rate"),
        (np.cumsum(np.random.default_rng(0).normal(0.45, 0.03, 740)), "irregular"),
        (np.arange(400) * 0.83, "fixed_rate"),
    ],
)
def test_no_number_where_it_would_mean_nothing(times, reason):
    assert variability(times) == reason


@pytest.mark.parametrize(
    ("name", "given"), [("101", 1), ("102", 0), ("107", 0), ("119", 0), ("201", 0), ("203", 0)]
)
def test_real_sinus_paced_ectopic_and_fibrillating_rhythms(data, name, given):
    epochs = process(ecg=beats.record(data / f"ecg/mitdb-{name}.edf")[0], ecg_rate=256).epochs[10:]
    assert np.mean([epoch.lf_hf is not None for epoch in epochs]) == pytest.approx(given, abs=0.2)


def test_from_ecg_to_epochs():
    ecg = np.concatenate([ecg_of(SINUS + 0.4, 330), np.zeros(20 * 256)])
    output = process(ecg=ecg, ecg_rate=256)
    assert {(e.lf_hf, e.hrv_reason) for e in output.epochs[:10]} == {(None, "warming_up")}
    epoch = output.epochs[10]
    assert (epoch.hr, epoch.lf_hf) == pytest.approx((60 / 0.9, 2.25), rel=0.05)
    assert (epoch.lf_nu, epoch.hf_nu) == pytest.approx((9 / 13, 4 / 13), rel=0.05)
    assert epoch.ln_hf_nu == math.log(epoch.hf_nu)
    assert output.readings[330].lf_hf == epoch.lf_hf
    assert (output.readings[-1].lf_hf, output.readings[-1].ecg_status) == (None, "flat")
