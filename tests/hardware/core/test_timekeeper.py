"""Amplifiers whose clocks run fast or slow, on a clock that the test moves."""

from itertools import pairwise, takewhile
from threading import Event

import numpy as np
import pytest
from scipy.signal import resample

from idos.dsp import process
from idos.hardware.core import device
from idos.hardware.core.drift import DriftControl
from idos.hardware.core.events import Chunk, Layout
from idos.hardware.core.resampler import Resampler
from idos.hardware.core.source import Absent, Block, Channel, SourceError, joined
from idos.hardware.core.spec import parse_spec
from tests.signals import column, noise, simulate

RATE = 256
CHANNELS = [Channel(n, label, "uV", RATE) for n, label in enumerate(["C3", "C4", "ECG"], 1)]


def arrivals(seconds, drift, *, block_s=0.25, jitter=0.02, stalls=(), pace=1000, seed=0):
    """When each block was complete, and when it came. `stalls` are (start, seconds)."""
    taken = np.arange(1, round(seconds / block_s) + 1) * block_s / (1 + drift)
    came = taken + np.random.default_rng(seed).exponential(jitter, len(taken))
    for start, length in stalls:
        backlog = start + length + (taken - start) / pace
        came = np.where(taken > start, np.maximum(came, backlog), came)
    came[0] = taken[0]
    return taken, np.maximum.accumulate(came)


def errors(taken, came, block_s=0.25):
    """The count's distance from the clock after each block, and whether it was resampled."""
    control, removed, found, steps = DriftControl(0, came[0]), 0.0, [], []
    for number, now in enumerate(came.tolist(), 1):
        control.arrived(block_s, removed, now)
        steps.append(control.step(block_s))
        removed += block_s * (1 - 1 / steps[-1])
        found.append(number * block_s - removed)
    return np.array(found) - taken, np.array(steps) != 1


@pytest.fixture
def received(monkeypatch):
    def blocks(timed_chunks, layout=None, options=""):
        clock = [0.0]
        monkeypatch.setattr(device, "monotonic", lambda: 1000 + clock[0])

        def driver(_):
            yield layout or Layout(CHANNELS)
            for clock[0], chunk in timed_chunks:
                yield chunk
            raise SourceError("gone")

        items = device.Device("test", "", driver, parse_spec(f"test:{options}")).blocks(Event())
        present = takewhile(lambda item: not isinstance(item, Absent), items)
        found = [item for item in present if isinstance(item, Block)]
        for before, block in pairwise(found):
            assert block.eeg_index == before.eeg_index + before.eeg.shape[1]
            assert block.ecg_index == before.ecg_index + len(before.ecg)
        whole = joined(found)
        return whole.eeg, whole.ecg, *whole.kept

    return blocks


def sent(rows, drift, **how):
    _, came = arrivals(rows.shape[1] / RATE, drift, **how)
    return [(now, Chunk(rows[:, n * 64 : n * 64 + 64])) for n, now in enumerate(came)]


def three_channels(seconds):
    return noise(3 * seconds, RATE).reshape(3, -1)


@pytest.mark.parametrize(("drift", "most_resampled"), [(0.005, 1), (-0.005, 1), (5e-5, 0.2)])
def test_the_count_keeps_to_the_clock_for_two_days(drift, most_resampled):
    found, resampled = errors(*arrivals(2 * 86400, drift, block_s=2), block_s=2)
    assert abs(found).max() < 1
    assert resampled.mean() <= most_resampled


@pytest.mark.parametrize("seed", range(20))
def test_any_drift_with_jitter_and_stalls_stays_close(seed):
    rng = np.random.default_rng(seed)
    drift = [0.08, -0.08, 0.09, -0.09][seed] if seed < 4 else rng.uniform(-0.4, 0.4) ** 3
    stalls = [(start, rng.uniform(0.5, 8)) for start in rng.uniform(60, 1500, 4)]
    timing = arrivals(1500, drift, jitter=rng.uniform(0, 0.1), stalls=stalls, seed=seed)
    assert abs(errors(*timing)[0]).max() < 1.5


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("pace", [1.05, 1.25, 2, 1000])
def test_jitter_and_stalls_with_their_backlog_are_not_corrected(seed, pace):
    stalls = [(100, 1 + seed), (300, 20)]
    assert not errors(*arrivals(900, 0, jitter=0.1, stalls=stalls, pace=pace, seed=seed))[1].any()


@pytest.mark.parametrize("drift", [-0.5, -0.2, -0.11, 0.11, 0.2, 1])
def test_a_wrong_rate_is_left_for_the_bed_to_alarm(drift):
    assert not errors(*arrivals(600, drift))[1].any()


def test_a_rate_that_becomes_wrong_is_soon_left_alone():
    taken, _ = arrivals(600, 0.05)
    taken = np.where(taken > 300, 300 + (taken - 300) / 1.12, taken)
    resampled = errors(taken, taken)[1]
    assert resampled[(taken > 30) & (taken < 300)].all()
    assert not resampled[taken > 310].any()


@pytest.mark.parametrize(("at", "shift"), [(0, -40), (100, -40), (100, -2), (100, 6)])
def test_a_burst_ahead_and_lasting_lateness_are_not_corrected(at, shift):
    taken, came = arrivals(600, 0)
    came = np.maximum.accumulate(np.where(taken > at + 0.25, came + shift, came))
    assert not errors(taken, came)[1].any()


@pytest.mark.parametrize(("drift", "options"), [(0.002, ""), (0.05, "?speed=2")])
def test_a_small_lead_and_a_replay_pass_bit_for_bit(received, drift, options):
    rows = three_channels(120)
    np.testing.assert_array_equal(np.vstack(received(sent(rows, drift), options=options)), rows)


@pytest.mark.parametrize("drift", [0.08, -0.08])
def test_two_streams_are_resampled_alike_and_it_is_logged_once(received, drift, caplog):
    rows, chunks = three_channels(120), []
    for now, chunk in sent(rows, drift):
        chunks += [(now, Chunk(chunk.values[:2])), (now, Chunk(chunk.values[2:, ::2], 0, True))]
    eeg, ecg = received(chunks, Layout(CHANNELS[:2], [Channel(3, "ECG", "uV", RATE / 2)]))
    assert eeg.shape[1] / RATE == pytest.approx(120 / (1 + drift), abs=1)
    assert 2 * len(ecg) / RATE == pytest.approx(eeg.shape[1] / RATE, abs=0.1)
    assert (np.isfinite(eeg).all(), caplog.text.count("resampled")) == (True, 1)


@pytest.mark.parametrize(("drift", "late_s"), [(0.005, 0), (-0.005, 0), (0, 0.9)])
def test_a_resampled_signal_with_mains_reads_as_the_true_one(received, drift, late_s):
    rows = np.vstack(simulate(600, "W:3,N3:7"))
    rows[0] += 100 * np.sin(2 * np.pi * 50 * np.arange(rows.shape[1]) / RATE)
    first, *rest = sent(resample(rows, round(rows.shape[1] * (1 + drift)), axis=1), drift)
    eeg, _ = received([first, *((now + late_s, chunk) for now, chunk in rest)])
    assert 0 < abs(eeg.shape[1] / RATE - 600) < 1
    true, ours = (process(leads, RATE).readings[:598] for leads in (rows[:2], eeg))
    assert np.mean([a.state == b.state for a, b in zip(true, ours, strict=True)]) > 0.95
    np.testing.assert_allclose(column(ours, "idos")[-120:], column(true, "idos")[-120:], rtol=0.05)


@pytest.mark.parametrize("loop_s", [0.5, 12])
def test_a_frozen_amplifier_is_noticed_while_resampling(received, loop_s):
    rows = np.vstack(simulate(120, "N3:2"))
    loop = rows[:, round((60 - loop_s) * RATE) : 60 * RATE]
    rows[:, 60 * RATE :] = np.tile(loop, round(60 / loop_s))
    readings = process(received(sent(rows, 0.03))[0], RATE).readings
    assert {reading.quality_code for reading in readings[65 + round(loop_s) :]} == {"frozen"}


@pytest.mark.parametrize("size", [1, 7, 64, 10_000])
def test_resampling_begins_and_ends_without_a_click(size):
    wave, resampler = np.sin(0.2 * np.arange(max(2400, 3 * size))), Resampler()
    steps = [1, 1.0037, 1]
    output = np.hstack(
        [
            resampler.feed(wave[at : at + size], steps[3 * at // len(wave)])
            for at in range(0, len(wave), size)
        ]
    )
    np.testing.assert_array_equal(output[-300:], wave[-300:])
    assert len(wave) - len(output) == resampler.removed > 0
    assert abs(output[2:] + output[:-2] - 2 * np.cos(0.2) * output[1:-1]).max() < 0.002


def test_resampling_keeps_gaps_and_flat_runs_at_their_length():
    signal = noise(4, RATE)
    signal[300:340], signal[600:640] = np.nan, 3200
    output = Resampler().feed(signal, 1.005)
    assert (np.isnan(output).sum(), (output == 3200).sum()) == pytest.approx((40, 39), abs=1)


@pytest.mark.parametrize("drift", [0.03, -0.03])
def test_kept_channels_stay_with_the_eeg_through_drift_and_a_loss(received, drift):
    rows = three_channels(120)
    rows[2] = np.arange(rows.shape[1]) // (10 * RATE)
    rows[1] = 100 * rows[2]
    chunks = sent(rows, drift)
    chunks[300][1].lost, chunks[299][1].values = 64, rows[:, :0]
    eeg, _, c3, level = received(chunks, options="?keep=C3&noise=ECG")
    assert abs(len(c3) - rows.shape[1]) > RATE
    np.testing.assert_array_equal(c3, eeg[0])
    assert set(level[np.isfinite(level)]) == set(range(12))
    for step in range(1, 12):
        assert abs(np.argmax(level >= step) - np.argmax(eeg[1] >= 100 * step - 50)) <= 2
