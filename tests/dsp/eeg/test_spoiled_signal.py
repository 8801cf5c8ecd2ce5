"""Real wake and light sleep, spoiled as recorders and links spoil them, keep their true state."""

import numpy as np
import pytest
from scipy import signal

from benchmarks import artefacts
from idos.dsp import Processor, process
from idos.dsp.eeg.bands import new_splitter, split_bands
from idos.dsp.eeg.spindles import find_bursts, new_detector
from tests.signals import ecg_of, noise, shown_share, simulate

SECONDS, SETTLED = 420, 120


@pytest.fixture(scope="module")
def real(data):
    spans = {"wake": (30, 44), "sleep": (480, 494)}
    return {state: artefacts.excerpt(data, span) for state, span in spans.items()}


def heart(beats_per_minute, rate):
    intervals = 60 / beats_per_minute * np.random.default_rng(1).normal(1, 0.04, 1200)
    beats = np.cumsum(intervals)
    return ecg_of(beats[beats < SECONDS - 1], SECONDS, rate)


@pytest.mark.parametrize("with_ecg", [True, False])
@pytest.mark.parametrize(("microvolts", "pulse", "rate"), [(80, 66, 128), (-110, 105, 250)])
@pytest.mark.parametrize("state", ["wake", "sleep"])
def test_a_heartbeat_in_the_eeg_is_removed(real, state, microvolts, pulse, rate, with_ecg):
    eeg = signal.resample_poly(real[state], rate, 128, padtype="line")
    eeg += microvolts / 1000 * heart(pulse, rate)
    ecg = {"ecg": heart(pulse, 256), "ecg_rate": 256} if with_ecg else {}
    assert shown_share(process(eeg, rate, **ecg).readings[SETTLED:], state) >= 0.9


def test_a_heartbeat_before_its_removal_is_not_remembered_and_costs_no_reading(data):
    quiet = artefacts.excerpt(data, (100, 114))
    readings = process(quiet + 0.08 * heart(66, 128), 128).readings
    assert shown_share(readings[SETTLED:], "wake") > 0.97
    assert "warming_up" not in {r.state_reason for r in readings[20:]}


def test_spikes_with_a_wave_are_not_taken_for_heartbeats():
    eeg, _ = simulate(300, "N2:5", "discharges@0-300")
    assert shown_share(process(eeg[0], 256).readings[SETTLED:], "rhythmic_pattern") == 1


@pytest.mark.parametrize(("order", "hz"), [(2, 35), (4, 35), (8, 30)])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("state", ["wake", "sleep"])
def test_a_low_pass_from_30_hz_leaves_the_true_state(real, state, stated, order, hz):
    eeg = signal.sosfilt(signal.butter(order, hz, fs=128, output="sos"), real[state])
    readings = Processor(128, passband=(0.3, hz) if stated else None).feed(eeg).readings
    # Without any gamma, the quietest wake can pass for sleep.
    assert shown_share(readings[SETTLED:], state) >= (0.75 if (state, hz) == ("wake", 30) else 0.9)


@pytest.mark.parametrize("hz", [15, 20])
def test_a_lower_one_shows_in_the_spectrum(real, hz):
    eeg = signal.sosfiltfilt(signal.butter(4, hz, fs=128, output="sos"), real["wake"])
    readings = process(eeg, 128).readings[SETTLED:]
    assert shown_share(readings, "filtered", "wake") >= 0.9


@pytest.mark.parametrize(("step", "shown"), [(8, "sleep"), (15, "sleep"), (25, "coarse")])
def test_coarse_steps_are_not_muscle(real, step, shown):
    eeg = step * np.round(real["sleep"] / step)
    assert shown_share(process(eeg, 128).readings[SETTLED:], shown) >= 0.9


def test_strong_mains_is_not_taken_for_coarse_steps():
    hum = 900 * np.sin(2 * np.pi * 60 * np.arange(60 * 200) / 200 + 0.3)
    assert "coarse" not in {r.quality_code for r in process(noise(60, 200) + hum, 200).readings}


@pytest.mark.parametrize(("size", "offset"), [(1, 80), (3, 0), (8, -500), (40, 20000)])
def test_packets_filled_with_zeros_are_bridged_but_idos_stays_as_published(real, size, offset):
    eeg = real["sleep"] - real["sleep"].mean() + offset
    lost = np.repeat(np.random.default_rng(0).random(len(eeg)) < 0.02, size)[: len(eeg)]
    clean, readings = (process(x, 128).readings for x in (eeg, np.where(lost, 0, eeg)))
    assert shown_share(readings[SETTLED:], "sleep") >= 0.9
    assert readings[-1].idos_clean == pytest.approx(clean[-1].idos_clean, rel=0.25)
    assert readings[-1].idos != pytest.approx(clean[-1].idos, rel=0.05)


def test_a_link_that_loses_half_is_missing_data_and_not_a_brain(real):
    lost = np.repeat(np.random.default_rng(0).random(len(real["wake"]) // 8) < 0.5, 8)
    readings = process(np.where(lost, 0, real["wake"]), 128).readings[SETTLED:]
    assert shown_share(readings, "missing", "wake") > 0.9


@pytest.mark.parametrize(("limit", "silent_s"), [(300, 9), (-220, 16)])
@pytest.mark.parametrize("ripple", [0, 1])
def test_the_silence_of_a_saturated_amplifier_is_not_suppression(limit, silent_s, ripple):
    eeg, t = np.subtract(*simulate(200, "W:4")[0]), np.arange(silent_s * 256) / 256
    hiss = noise(silent_s, 256) / 15
    blocked = limit * np.minimum(1, 20 * np.exp(-t / 0.5) + hiss / abs(limit)) + ripple * hiss / 2
    for start in range(60 * 256, 150 * 256, 25 * 256):
        eeg[start : start + len(t)] = blocked
    assert "suppression" not in {r.state_reason for r in process(eeg, 256).readings}


def test_spindles_are_found_and_broad_bursts_are_not(data):
    deep = artefacts.excerpt(data, artefacts.DEEP)
    taper, starts = np.hanning(160), np.arange(30, 1190, 12)
    bursts = {
        "spindle": 25 * np.sin(2 * np.pi * 13 * np.arange(160) / 128),
        "broad": 3 * noise(1.25, 128),
    }
    found = {}
    for name, burst in bursts.items():
        eeg = deep.copy()
        for start in starts:
            eeg[start * 128 : start * 128 + 160] += taper * burst
        splitter, detector, leads = new_splitter(128), new_detector(), eeg.reshape(1, -1, 128)
        seconds = np.empty((leads.shape[1], 1, 2))
        for row, out in enumerate(seconds):
            find_bursts(detector, split_bands(splitter, leads, row), out)
        found[name] = np.mean([seconds[start : start + 2, 0, 0].sum() > 0 for start in starts])
    assert found["spindle"] > 0.8
    assert found["broad"] < 0.15
