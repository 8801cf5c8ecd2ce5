"""Narrow lines are removed or named, and the brain's rhythms are left alone."""

import edfio
import numpy as np
import pytest
from scipy import signal

from benchmarks import artefacts
from idos.dsp import Processor, process
from idos.dsp.core.mains import notches
from idos.dsp.eeg.limits import new_limits
from idos.dsp.eeg.lines import new_lines, remove_lines
from tests.signals import column, noise, shown_share, simulate

SECONDS, SETTLED = 270, 90


@pytest.fixture(scope="module")
def sleep(data):
    return artefacts.excerpt(data, artefacts.LIGHT)[: SECONDS * 128]


def wave(hz, rate):
    return np.sin(2 * np.pi * np.cumsum(hz + np.zeros(SECONDS * rate)) / rate)


def without_lines(leads, rate):
    seconds = (
        np.array(leads)[:, : len(leads[0]) // rate * rate].reshape(len(leads), -1, rate).copy()
    )
    found = np.zeros(seconds.shape[1], [("line_hz", float), ("newly_removed", bool)])
    remove_lines(new_lines(rate), seconds, 0, new_limits()[0], found)
    return seconds.reshape(len(leads), -1)


LINES = {
    "a railway": lambda t, rate: 5 * wave(16.7, rate),
    "in gamma": lambda t, rate: 8 * wave(38, rate),
    "among the spindles": lambda t, rate: 10 * wave(13.2, rate),
    "huge": lambda t, rate: 150 * wave(25, rate),
    "harmonics": lambda t, rate: sum(20 / k * wave(5.6 * k, rate) for k in range(1, 8)),
    "drifting": lambda t, rate: 12 * wave(9 + 0.15 * np.sin(t / 15), rate),
    "on and off": lambda t, rate: 10 * wave(33, rate) * (t % 60 < 30),
}


@pytest.mark.parametrize("rate", [100, 500])
@pytest.mark.parametrize("name", LINES)
def test_a_line_changes_neither_the_state_nor_the_clean_index(sleep, name, rate):
    eeg = signal.resample_poly(sleep, rate, 128, padtype="line")
    line = LINES[name](np.arange(len(eeg)) / rate, rate)
    clean, spoiled = (process(x, rate).readings[SETTLED:] for x in (eeg, eeg + line))
    assert np.mean([a.state == b.state for a, b in zip(clean, spoiled, strict=True)]) >= 0.9
    assert np.mean(column(spoiled, "quality") >= 50) >= 0.9
    assert spoiled[-1].idos_clean == pytest.approx(clean[-1].idos_clean, rel=0.3)
    assert column(spoiled, "sef95").mean() == pytest.approx(column(clean, "sef95").mean(), abs=1)


def test_idos_keeps_the_line(sleep):
    last = process(sleep + 8 * wave(38, 128), 128).readings[-1]
    assert last.idos > 10 * last.idos_clean


def test_a_line_that_cancels_in_the_difference_leaves_both_electrodes():
    eeg, _ = simulate(SECONDS, "W:9")
    line = 30 * wave(5.5, 256)
    left = (without_lines(eeg + line, 256) - eeg)[:, 30 * 256 :]
    assert left.std(axis=1).max() < 0.15 * line.std()


def test_a_line_that_cannot_be_removed_is_named_with_its_frequency(sleep):
    line = 30 * wave(35 + 0.7 * np.sin(np.arange(len(sleep)) / 256), 128)
    readings = process(sleep + line, 128).readings[SETTLED:]
    assert shown_share(readings, "interference") >= 0.9
    named = [r.quality_reason.split()[2] for r in readings if r.quality_code == "interference"]
    assert np.median(np.array(named, float)) == pytest.approx(35, abs=1)


@pytest.mark.parametrize(
    "name", ["icu/iiic-sz-1", "icu/iiic-grda-1", "icu/vecams-52", "icu/vecams-34", "scored/slp14"]
)
def test_seizures_rhythmic_delta_and_strong_alpha_stay(data, name):
    lead = next(s for s in edfio.read_edf(data / f"{name}.edf").signals if "C3" in s.label)
    rate = round(lead.sampling_frequency)
    eeg = signal.sosfilt(notches(rate), np.resize(lead.data, SECONDS * rate))
    assert (without_lines([eeg], rate)[0] - eeg).std() < 0.05 * eeg.std()


@pytest.mark.parametrize("hiss", [1, 3])
def test_a_test_sine_that_follows_real_eeg_is_not_removed(sleep, hiss):
    sine = 50 * wave(20, 128) + hiss * noise(SECONDS, 128) / 20
    eeg = np.where(np.arange(len(sleep)) < 60 * 128, sleep, sine)
    assert shown_share(process(eeg, 128).readings[SETTLED:], "test_signal") == 1


def test_the_block_size_and_a_gap_do_not_matter_to_a_notch(sleep):
    eeg = sleep + 8 * wave(38, 128)
    eeg[100 * 128 + 5] = np.nan
    processor = Processor(128)
    pieces = [r for block in np.array_split(eeg, 211) for r in processor.feed(block).readings]
    assert pieces == process(eeg, 128).readings
    assert pieces[-1].idos > 10 * pieces[-1].idos_clean


@pytest.mark.parametrize("first_hz", [7, 9])
def test_a_steady_rhythm_that_slows_like_a_seizure_is_reported(sleep, first_hz):
    hz = np.linspace(first_hz, 5, SECONDS * 128)
    readings = process(sleep + 60 * wave(hz, 128) + 20 * wave(2 * hz, 128), 128).readings
    assert shown_share(readings[120:], "sleep", "deep") < 0.1
