import edfio
import numpy as np
import pytest
from scipy import signal

from benchmarks import artefacts
from benchmarks.state import sets
from idos.dsp import Processor, Thresholds, process
from tests.signals import noise, shown_share, simulate

ASLEEP = ("sleep", "deep")


@pytest.mark.parametrize("montage", ["", "C3 minus C4 alone"])
def test_icu_clips_are_not_read_as_sleep(data, tmp_path, montage):
    asleep, rhythmic = {}, {}
    for case in sets.icu(data, tmp_path, [montage]):
        *leads, ecg = edfio.read_edf(case.path).signals
        rate = ecg.sampling_frequency
        readings = process([s.data for s in leads], rate, ecg=ecg.data, ecg_rate=rate).readings
        asleep.setdefault(case.kind, []).append(shown_share(readings[180:], *ASLEEP))
        rhythmic.setdefault(case.kind, []).append(shown_share(readings[180:], "rhythmic_pattern"))
        if case.kind == "normal":
            assert shown_share(readings[30:], "wake") == 1
    assert np.mean(asleep["discharges"]) <= 0.15
    assert np.mean(asleep["rhythmic delta"] + asleep["slowing"]) <= 0.25
    assert np.mean(rhythmic["discharges"]) >= (0.45 if montage else 0.65)


@pytest.mark.parametrize("stage", ["W", "N2"])
@pytest.mark.parametrize("pattern", ["discharges", "spike_wave", "rhythmic_delta"])
def test_a_rhythmic_pattern_is_noticed_within_two_minutes_and_passes(pattern, stage):
    eeg, _ = simulate(1000, f"{stage}:20", f"{pattern}@300-600")
    readings = process(eeg, 256).readings
    assert shown_share(readings[420:600], "rhythmic_pattern") == 1
    assert readings[-1].state == readings[290].state != "unknown"


def test_a_pattern_that_cancels_in_the_difference_shows_in_the_electrodes():
    plain, _ = simulate(240, "N2:4")
    pattern = simulate(240, "N2:4", "spike_wave@0-240")[0][0] - plain[0]
    assert process(plain + pattern, 256).readings[-1].state_reason == "rhythmic_pattern"


def test_a_short_dropout_does_not_erase_a_pattern():
    eeg, _ = simulate(240, "W:4", "discharges@0-240,dropout@150-165")
    assert shown_share(process(eeg, 256).readings[90:], "rhythmic_pattern", "missing") == 1


def test_lost_packets_sedation_and_thresholds_hide_no_pattern():
    eeg, _ = simulate(240, "N2:4", "discharges@0-240")
    eeg[:, :: 7 * 256] = np.nan
    processor = Processor(256, thresholds=Thresholds(0.03, 0.003))
    processor.sedation = "sedated"
    assert shown_share(processor.feed(eeg).readings[90:], "rhythmic_pattern") == 1


@pytest.mark.parametrize("stage", ["W", "N2"])
def test_slowing_is_never_called_sleep_not_even_at_first(stage):
    readings = process(simulate(400, f"{stage}:7", "slowing@0-400")[0], 256).readings
    assert shown_share(readings, *ASLEEP) == 0
    assert shown_share(readings[90:], "slowed", "wake" if stage == "W" else "slowed") > 0.9


def test_real_rem_sleep_is_not_slowed_though_it_has_no_spindles(data):
    night = sets.recordings.scored(data / "eeg/night-ucddb018.edf")
    rem = night.eeg.reshape(len(night.stages), -1)[np.array(night.stages) == "R"].ravel()
    eeg = np.hstack([artefacts.excerpt(data, artefacts.LIGHT), rem, rem, rem])
    assert shown_share(process(eeg, 128).readings[60:], "slowed", "rhythmic_pattern") == 0


@pytest.mark.parametrize("rate", [128, 500])
@pytest.mark.parametrize(
    ("wave", "hz"), [(signal.square, 0.25), (signal.square, 2.3), (np.sin, 10), (np.sin, 31)]
)
def test_an_amplifiers_test_signal_is_named(wave, hz, rate):
    tone = 50 * wave(2 * np.pi * hz * np.arange(60 * rate) / rate) + noise(60, rate) / 15
    readings = process(tone, rate).readings
    assert {r.state for r in readings} == {"unknown"}
    assert shown_share(readings[20:], "test_signal") == 1
