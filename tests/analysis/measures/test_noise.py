import numpy as np
import pytest

from idos.analysis.measures.noise import noise_awakenings, noise_counts
from idos.analysis.measures.undefined import Undefined
from idos.dsp.eeg.state.terms import DEEP, SLEEP, UNKNOWN, WAKE


def room(seconds, peaks):
    noise = np.full(seconds, 45.0)
    noise[peaks] = 60
    return noise


def test_peaks_that_always_wake_beside_quiet_that_never_does():
    peaks = np.arange(1000, 20000, 1000)
    counts = noise_counts(room(21000, peaks), np.full(21000, SLEEP), peaks + 40)
    result = noise_awakenings([counts])
    assert (result["peaks"], result["peaks_woken"], result["after_quiet_percent"]) == (19, 19, 0)
    assert 75 < result["difference_low"] < result["difference_percent"] == 100


def test_which_peaks_count():
    states = np.full(9000, SLEEP)
    noise = room(9000, [1000, 1001, 1060, 1170, 2000, 3000, 4000, 5000, 6000, 8950])
    states[1900:2100] = WAKE
    states[3010:3100] = UNKNOWN
    states[4005:4015] = UNKNOWN  # a movement
    noise[4700:5000] = np.nan
    states[5900:6001] = DEEP
    noise[7000] = 54.9
    counts = noise_counts(noise, states, [3100, 4015, 6120])
    assert counts[:, :2].tolist() == [[2, 1], [1, 0]]
    assert noise_counts(noise, states, [], np.arange(9000) > 3500)[:, 0].tolist() == [1, 1]


def test_a_room_that_grows_loud_slowly_has_no_peak_and_one_without_a_meter_no_quiet():
    asleep = np.full(7200, SLEEP)
    assert noise_counts(np.linspace(40, 80, 7200), asleep, [])[0].tolist() == [0, 0, 59, 0]
    assert not noise_counts(np.full(7200, np.nan), asleep, []).any()
    assert isinstance(noise_awakenings([noise_counts([], [], [])])["difference_low"], Undefined)


def test_noise_that_comes_mostly_in_light_sleep_is_not_blamed_for_its_awakenings():
    seconds = 240_000
    states = np.where(np.arange(seconds) < seconds / 2, SLEEP, DEEP)
    rng = np.random.default_rng(0)
    peaks = np.concatenate([np.arange(500, 120_000, 601), np.arange(125_000, 239_000, 12_001)])
    awakenings = rng.uniform(0, seconds / 2, 500)
    counts = noise_counts(room(seconds, peaks), states, awakenings)
    n_peaks, peaks_woken, quiet, quiet_woken = counts.sum(axis=0)
    assert peaks_woken / n_peaks - quiet_woken / quiet > 0.15
    result = noise_awakenings([counts])
    assert -15 < result["difference_low"] < 0 < result["difference_high"] < 15


def test_a_restless_patient_in_a_loud_room_is_compared_with_himself():
    restless, calm = [[100, 50, 20, 10], [3, 3, 0, 0]], [[10, 0, 300, 0], [0, 0, 50, 9]]
    result = noise_awakenings([np.array(restless), np.array(calm)])
    assert result["difference_percent"] == pytest.approx(0)
    assert (result["peaks"], result["peaks_unmatched"], result["patients"]) == (110, 3, 2)


def test_the_interval_is_newcombes():
    """His worked example of 1998: 56 of 70 against 48 of 80."""
    result = noise_awakenings([np.array([[70, 56, 80, 48], [0, 0, 0, 0]])])
    assert [result["difference_low"], result["difference_high"]] == pytest.approx(
        [5.24, 33.39], abs=0.01
    )


@pytest.mark.parametrize(("patients", "spread"), [(1, 0), (8, 0.2)])
def test_the_interval_holds_the_true_difference(patients, spread):
    rng = np.random.default_rng(2)

    def patient():
        effect = 0.2 + rng.uniform(-spread, spread)
        return np.array(
            [
                [peaks, rng.binomial(peaks, base + effect), quiet, rng.binomial(quiet, base)]
                for peaks, quiet, base in ((150, 300, 0.2), (30, 400, 0.03))
            ]
        )

    results = [noise_awakenings([patient() for _ in range(patients)]) for _ in range(200)]
    assert (
        180 <= sum(each["difference_low"] < 20 < each["difference_high"] for each in results) < 200
    )
