"""Small EEG: joined electrodes, normal rhythms of low voltage, and true suppression."""

import edfio
import numpy as np
import pytest

from benchmarks import artefacts, recordings
from idos.dsp import process
from tests.signals import column, noise, shown_share


@pytest.fixture(scope="module")
def sides(data):
    """Two stretches of light sleep, as C3 and C4."""
    return artefacts.excerpt(data, artefacts.LIGHT)[: 480 * 128].reshape(2, -1)


def highest_ratio(readings):
    return np.nan_to_num(column(readings[60:], "suppression_ratio")).max()


@pytest.mark.parametrize(("apart", "hiss"), [(0, 0), (0, 1), (0.03, 0.3)])
def test_joined_electrodes_are_named_and_are_no_suppression(sides, apart, hiss):
    c3, c4 = sides.copy()
    c4[60 * 128 :] = (c3 + apart * (c4 - c3))[60 * 128 :]
    readings = process(
        np.array([c3, c4]) + hiss * noise(480, 128).reshape(2, -1) / 20, 128
    ).readings
    assert shown_share(readings[90:], "bridged") == 1
    assert highest_ratio(readings) < 0.2


def test_a_small_difference_of_normal_electrodes_is_no_suppression(sides):
    readings = process([sides[0], sides[0] + 0.15 * (sides[1] - sides[0])], 128).readings
    assert highest_ratio(readings) < 0.05


def test_large_bursts_do_not_pass_for_an_overload(data):
    edf = edfio.read_edf(data / "icu/vecams-50.edf")
    clip = edf.get_signal("C3").data
    readings = process(np.resize(clip * 500 / np.ptp(clip), 180 * 200), 200).readings
    assert "clipping" not in {r.quality_code for r in readings}


def test_a_noisy_reference_does_not_join_the_electrodes(sides):
    readings = process(sides / 3 + 5 * noise(240, 128), 128).readings
    assert np.mean(column(readings, "quality") >= 50) > 0.95


@pytest.mark.parametrize(
    ("name", "gain"), [("scored/slp41", 1), ("awake/dementia/sub-020-ad", 0.7)]
)
def test_small_normal_eeg_is_usable(data, name, gain):
    eeg, rate = recordings.first_signal(data / f"{name}.edf")
    readings = process(gain * eeg[: 780 * rate], rate).readings
    assert highest_ratio(readings) < 0.2
    assert np.mean(column(readings, "quality") >= 50) > 0.9


def test_normal_rhythms_that_are_too_small_ask_for_the_gain(sides):
    readings = process(sides[0] / 15, 128).readings
    assert shown_share(readings[30:], "low_voltage") > 0.9
    assert highest_ratio(readings) < 0.2


def test_the_same_small_rhythms_are_suppression_after_a_fall(sides):
    eeg = (sides[0] - sides[0].mean()) * np.where(np.arange(240 * 128) < 90 * 128, 1, 0.1)
    assert process(eeg, 128).readings[-1].suppression_ratio > 0.5


@pytest.mark.parametrize("clip", ["vecams-50", "vecams-58"])
@pytest.mark.parametrize("weights", [np.eye(2), [1, -1], [1, 0], [0, 1]])
def test_true_suppression_stays_over_the_alarm_limit(data, clip, weights):
    edf = edfio.read_edf(data / f"icu/{clip}.edf")
    leads = np.array([np.resize(edf.get_signal(site).data, 180 * 200) for site in ("C3", "C4")])
    readings = process(np.dot(weights, leads), 200).readings
    assert column(readings[90:], "suppression_ratio").min() > 0.2
