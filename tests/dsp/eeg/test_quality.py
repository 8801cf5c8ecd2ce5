import numpy as np
import pytest
from scipy import signal

from benchmarks import artefacts
from idos.dsp import process
from tests.signals import column, noise, simulate

T = np.arange(20 * 256) / 256


def derived(seconds, stages):
    eeg, _ = simulate(seconds, stages)
    return eeg[0] - eeg[1]


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda x: x * np.nan, "missing"),
        (lambda x: x * 0 + 40, "flat"),
        (lambda x: noise(20, 256) / 100, "flat"),
        (lambda x: noise(20, 256) / 4, "flat"),
        (lambda x: 300 * np.sin(2 * np.pi * 50 * T), "flat"),
        (lambda x: 500 * np.exp(-T / 5), "flat"),
        (lambda x: noise(20, 256) / 14 + 70 * np.sin(2 * np.pi * 0.4 * T), "flat"),
        (lambda x: np.clip(8 * x, -120, 120), "clipping"),
        (lambda x: x + 2000 * np.sin(2 * np.pi * T), "movement"),
        (lambda x: x + 300 * np.exp(-((T + 0.5) % 1) / 0.1), "movement"),
        (lambda x: x + 5000 * np.sin(2 * np.pi * 60 * T), "mains"),
        (lambda x: x + 2 * noise(20, 256), "muscle"),
        (lambda x: x * 1000, "amplitude"),
    ],
)
def test_each_fault_is_named_ends_the_claim_of_sleep_and_passes(spoil, code):
    eeg = derived(540, "N3:9")
    eeg[300 * 256 : 320 * 256] = spoil(eeg[300 * 256 : 320 * 256])
    readings = process(eeg, 256).readings
    during = readings[319]
    assert (readings[299].state, readings[299].quality) == ("deep", 100)
    assert (during.quality_code, during.idos_clean) == (code, None)
    assert during.quality < 50
    assert during.quality_reason
    assert during.state in ("unknown", "wake")
    assert readings[-1].state == "deep"
    assert readings[399].idos_clean == pytest.approx(readings[299].idos_clean, rel=0.5)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_wrong_units_are_named_and_give_no_state(factor):
    readings = process(factor * derived(300, "N2:5"), 256).readings
    assert {r.state for r in readings} == {"unknown"}
    assert np.mean([r.quality_code == "amplitude" for r in readings]) > 0.9


def test_one_dead_electrode_cannot_hide_behind_the_other():
    eeg, _ = simulate(90, "N3:2")
    eeg[1, 60 * 256 :] = noise(30, 256) / 40
    assert {(r.state, r.state_reason) for r in process(eeg, 256).readings[69:]} == {
        ("unknown", "flat")
    }


@pytest.mark.parametrize("rate", [100, 125, 200, 256, 500])
@pytest.mark.parametrize("hz", [49.8, 50.2, 59.8, 60.2])
def test_mains_is_found_and_removed(rate, hz):
    eeg = signal.resample_poly(derived(300, "N3:5"), rate, 256)
    assert artefacts.mains_shift(eeg, rate, hz) < 0.1
    hum = 150 * np.sin(2 * np.pi * hz * np.arange(len(eeg)) / rate)
    assert process(eeg + hum, rate).readings[-1].mains_hz == round(hz)


def test_unsteady_mains_does_not_wake_deep_sleep():
    eeg = derived(300, "N3:5")
    t = np.arange(len(eeg)) / 256
    hum = 150 * (1 + 0.1 * np.sin(2 * np.pi * 1.9 * t)) * np.sin(2 * np.pi * 50 * t)
    assert process(eeg + hum, 256).readings[-1].state == "deep"


def test_a_pulse_wave_that_sets_in_while_awake_is_not_sleep(data):
    wake = artefacts.excerpt(data, artefacts.WAKE)
    pulse = artefacts.faint_disturbances(len(wake))["a 40 µV pulse wave"]
    pulse[: 300 * 128] = 0
    readings = process(wake + pulse, 128).readings[300:]
    assert {r.state_reason or r.state for r in readings} <= {"wake", "rhythmic_pattern", "slowed"}


def test_mains_on_real_deep_sleep(data):
    assert max(artefacts.mains_shifts(data)) < 0.1


@pytest.mark.parametrize("rate", [100, 128, 256])
def test_on_a_clean_signal_the_clean_index_is_the_published_one(rate):
    last = process(signal.resample_poly(derived(300, "N2:5"), rate, 256), rate).readings[-1]
    assert last.idos_clean == pytest.approx(last.idos, rel=0.02 if rate > 100 else 0.1)


def test_pops_and_movements_never_turn_real_wake_into_sleep(data):
    for name, seconds, lowest in artefacts.added_sleep(artefacts.excerpt(data, artefacts.WAKE)):
        assert (name, seconds) == (name, 0)
        assert lowest > 0.03, name


@pytest.mark.parametrize(
    ("epochs", "gain"), [(artefacts.DEEP, 1), (artefacts.DEEP, 3), (artefacts.WAKE, 1)]
)
def test_slow_waves_and_muscle_tone_are_signal(data, epochs, gain):
    readings = process(gain * artefacts.excerpt(data, epochs), 128).readings
    assert np.mean(column(readings, "quality") >= 50) > (0.98 if epochs == artefacts.DEEP else 0.85)


def test_edge_emg_and_quick_index_of_known_signals():
    t = np.arange(120 * 256) / 256
    waves = [np.sin(2 * np.pi * hz * t) for hz in (2, 10, 37)]
    eeg = 20 * waves[0] + 20 * waves[1] + np.where(t < 60, 1, 4) * waves[2]
    readings = process(eeg, 256).readings
    assert readings[59].sef95 == pytest.approx(10.3, abs=0.3)
    assert column(readings, "emg_db")[[59, 119]] == pytest.approx([-3, 9], abs=0.2)
    assert column(readings, "idos_30s")[[59, 95]] == pytest.approx([1 / 400, 16 / 400], rel=0.02)


@pytest.mark.parametrize("floor", [0.0, 0.3, 1.5])
@pytest.mark.parametrize(("silent", "burst"), [(8, 2), (4, 6), (2, 2), (300, 0)])
def test_suppression_is_measured_and_never_called_sleep(floor, silent, burst):
    eeg = 0.8 * derived(400, "N3:9")  # larger waves would be cut off in steps, like pops
    t = np.arange(len(eeg)) / 256 - 100.3
    quiet = (t > 0) & (t % (silent + burst) < silent)
    background = derived(400, "N1:9")
    eeg[quiet] = floor * background[quiet] / background.std()
    readings = process(eeg, 256).readings
    assert {r.state for r in readings[130:]} == {"unknown"}
    if burst or floor > 1:
        ratio = np.nanmedian(column(readings[200:], "suppression_ratio"))
        assert ratio == pytest.approx(silent / (silent + burst), abs=0.2)
