import numpy as np
import pytest

from benchmarks import beats
from benchmarks.recordings import first_signal
from idos.dsp import Processor, process
from tests.signals import ecg_of, noise

TIMES = np.cumsum(0.85 + 0.04 * np.sin(np.arange(138))) - 0.3
T = np.arange(120 * 256) / 256


def errors(ecg, times=TIMES, rate=256):
    counts = beats.match(times, np.array(process(ecg=ecg, ecg_rate=rate).beats))
    return counts.false + counts.missed


@pytest.mark.parametrize(("name", "peer"), [("mitdb", 99.10), ("nstdb", 95.18), ("hard", 96.99)])
def test_it_is_at_least_as_good_as_xqrs(data, name, peer):
    assert beats.score(data, name, beats.ours).f1 >= peer


@pytest.mark.parametrize("rate", [64, 100, 128, 199.9, 256, 500, 1024])
def test_timing_at_any_rate(rate):
    found = process(ecg=ecg_of(TIMES, 120, rate), ecg_rate=rate).beats
    assert found == pytest.approx(TIMES, abs=0.012)
    assert np.diff(found) == pytest.approx(np.diff(TIMES), abs=0.005)


@pytest.mark.parametrize("per_minute", [30, 45, 120, 200])
def test_slow_and_fast_hearts(per_minute):
    times = np.arange(0.5, 119.5, 60 / per_minute)
    ecg = ecg_of(times, 120)
    assert errors(ecg, times) == 0
    assert process(ecg=ecg, ecg_rate=256).readings[100].hr == pytest.approx(per_minute, rel=0.01)


def spikes(before):
    train = np.zeros(len(T))
    train[np.rint((TIMES - before) * 256).astype(int)] = 6000
    return train


@pytest.mark.parametrize(
    "ecg",
    [
        -ecg_of(TIMES, 120),
        ecg_of(TIMES, 120, t_wave=1500),
        ecg_of(TIMES, 120) + spikes(0.05) + spikes(0.24),
        ecg_of(TIMES, 120) + 1000 * np.sin(2 * np.pi * 50.1 * T),
        ecg_of(TIMES, 120) + 1000 * np.sin(2 * np.pi * 59.9 * T),
        ecg_of(TIMES, 120) + 2000 * np.sin(2 * np.pi * 0.3 * T) + 3e5,
        ecg_of(TIMES, 120) / 10,
    ],
    ids=["inverted", "tall T", "paced", "50 Hz", "60 Hz", "wander", "small"],
)
def test_awkward_leads(ecg):
    assert errors(ecg) == 0


@pytest.mark.parametrize("gain", [8, 1 / 8])
@pytest.mark.parametrize("at", [60.0, 60.2, 60.4, 60.6])
def test_a_sudden_change_of_amplitude(gain, at):
    assert errors(ecg_of(TIMES, 120) * np.where(at > T, 1, gain)) <= 1


@pytest.mark.parametrize("name", ["mitdb-101", "mitdb-109", "mitdb-230"])
def test_a_sudden_change_of_amplitude_in_real_records(data, name):
    ecg, marked = beats.record(data / f"ecg/{name}.edf")
    gain = np.where(np.arange(len(ecg)) // (256 * 200) % 2, 1 / 8, 1)
    assert errors((ecg - np.median(ecg)) * gain, marked) <= errors(ecg, marked) + 2 * 9


DEAD = [
    T * 0,
    T * 0 + 900,
    T * np.nan,
    noise(120, 256) / 10,
    noise(120, 256),
    300 * np.sin(100 * np.pi * T),
]


@pytest.mark.parametrize("dead", DEAD)
def test_a_dead_lead_gives_no_beats_and_no_rate(dead):
    assert process(ecg=dead, ecg_rate=256).beats == []
    alive = (T > 30.2) & (T < 70.1)
    output = process(ecg=np.where(alive, ecg_of(TIMES, 120), dead), ecg_rate=256)
    found = np.array(output.beats)
    assert found.min() > 30
    assert found.max() < 70.4
    assert beats.match(TIMES[(TIMES > 31) & (TIMES < 70)], found).missed == 0
    assert {r.hr for r in output.readings[76:]} == {None}


def test_p_waves_in_a_pause_are_not_beats():
    times = TIMES[(TIMES < 50) | (TIMES > 54)]
    p_waves = 130 * np.exp(-0.5 * ((T[:, None] - np.setdiff1d(TIMES, times) + 0.17) / 0.025) ** 2)
    assert errors(ecg_of(times, 120) + p_waves.sum(axis=1), times) == 0


@pytest.mark.parametrize("rate", [256, 256.4])
def test_every_beat_is_out_within_two_seconds(rate):
    ecg, processor = ecg_of(TIMES, 120, rate), Processor(ecg_rate=rate)
    delays = [
        (start + 8) / rate - beat
        for start in range(0, len(ecg), 8)
        for beat in processor.feed(ecg=ecg[start : start + 8]).beats
    ]
    assert len(delays) > 130
    assert max(delays) <= 2


def waves(shapes, rate):
    """Gaussian waves around each beat, by their delay, width and height."""
    t = np.arange(120 * rate)[:, None] / rate - TIMES
    return noise(120, rate) / 4 + sum(
        h * np.exp(-0.5 * ((t - d) / w) ** 2).sum(1) for d, w, h in shapes
    )


@pytest.mark.parametrize("rate", [128, 256, 500])
@pytest.mark.parametrize(
    "wave",
    [(0.32, 0.025, 1200), (0.28, 0.03, -1800), (-0.2, 0.003, -3000), (-0.15, 0.004, 8000)],
    ids=["peaked T", "deep T", "atrial spike", "large atrial spike"],
)
def test_neither_a_tall_t_wave_nor_an_atrial_spike_is_a_beat(wave, rate):
    assert errors(waves([(0, 0.018, 700), (0.05, 0.018, -200), wave], rate), rate=rate) <= 1


def test_a_narrow_qrs_complex_is_no_spike_and_an_early_wide_beat_no_t_wave():
    assert errors(waves([(0, 0.008, 1500)], 256)) == 0
    early = TIMES[5::4] + 0.38
    ecg = ecg_of(TIMES, 120) + 2000 * np.exp(-0.5 * ((T[:, None] - early) / 0.025) ** 2).sum(axis=1)
    assert errors(ecg, np.sort([*TIMES, *early])) == 0


@pytest.mark.parametrize(
    ("name", "normal", "nth"), [("124", 1, 0), ("124", 2, 0), ("205", 1, 0), ("207", 1, 3)]
)
def test_recurring_ventricular_beats_count_and_leave_no_lf_hf(data, name, normal, nth):
    cycle, true = list(beats.ventricular_cycles(data / f"ecg/mitdb-{name}.edf", normal))[nth]
    output = process(ecg=beats.repeated(cycle, 360), ecg_rate=256)
    assert [r.hr for r in output.readings[30:]] == pytest.approx([true] * 330, rel=0.1)
    assert output.epochs[-1].hrv_reason in ("ectopy", "irregular")


def bigeminy(coupling, height):
    normal = np.arange(0.5, 119, 1.6)
    t = T[:, None] - normal - coupling
    wide = np.exp(-0.5 * (t / 0.03) ** 2) - 0.4 * np.exp(-0.5 * ((t - 0.24) / 0.06) ** 2)
    return ecg_of(normal, 120) + height * wide.sum(axis=1)


@pytest.mark.parametrize("coupling", [0.4, 0.5, 0.7])
@pytest.mark.parametrize("height", [-500, 700, -2000])
def test_bigeminy_of_any_size_and_coupling(coupling, height):
    assert beats.rates(bigeminy(coupling, height), 256, 20) == pytest.approx(75, abs=1)


@pytest.mark.parametrize("name", ["hard-1020", "mitdb-119"])
def test_a_t_wave_with_a_p_wave_after_it_is_no_ventricular_beat(data, name):
    ecg, marked = beats.record(data / f"ecg/{name}.edf")
    assert beats.match(marked, beats.ours(ecg)).false <= 1


@pytest.mark.parametrize("gain", [1, 10])
@pytest.mark.parametrize("name", ["eeg/night-ucddb018", "eeg/wake-deep-ucddb005", "scored/slp03"])
def test_an_eeg_has_no_heart_rate(data, name, gain):
    eeg, rate = first_signal(data / f"{name}.edf")
    output = process(ecg=gain * eeg[: 1200 * rate], ecg_rate=rate)
    assert np.mean([r.ecg_status == "no_beats" for r in output.readings[30:]]) > 0.95
    assert {(e.hr, e.lf_hf) for e in output.epochs[1:]} == {(None, None)}


def test_the_rate_goes_and_comes_back_with_the_heart(data):
    eeg, rate = first_signal(data / "eeg/night-ucddb018.edf")
    ecg = ecg_of(TIMES, 120, rate)
    shown = beats.rates(np.concatenate([ecg, eeg[: 300 * rate] - eeg[0], ecg]), rate, 0)
    assert np.isnan(shown[180:420]).all()
    assert shown[435:530] == pytest.approx(70.6, rel=0.05)


def test_bigeminy_does_not_depend_on_the_size_of_blocks():
    ecg, processor = bigeminy(0.4, -500), Processor(ecg_rate=256)
    found = [t for block in np.array_split(ecg, 313) for t in processor.feed(ecg=block).beats]
    assert found + processor.finish().beats == process(ecg=ecg, ecg_rate=256).beats
