import numpy as np
import pytest

from benchmarks import recordings, reference
from idos.dsp import Processor
from idos.dsp.core.spectra import BANDS
from idos.dsp.eeg.idos import IdosIndex
from tests.signals import column, noise


def readings(eeg, rate=256):
    return Processor(rate).feed(eeg).readings


def assert_equals_scipy(eeg, rate):
    ours, bands = readings(eeg, rate), reference.smoothed_bands(eeg, rate)
    assert [r.t for r in ours] == list(range(1, len(eeg) // rate + 1))
    assert {r.idos for r in ours[:240]} == {None}
    np.testing.assert_allclose(column(ours[240:], "idos"), bands[:, 4] / bands[:, 0], rtol=1e-6)
    for name, expected in zip(BANDS, bands.T, strict=True):
        np.testing.assert_allclose(column(ours[240:], name), expected, rtol=1e-6)
        relative = expected / bands.sum(axis=1)
        np.testing.assert_allclose(column(ours[240:], f"rel_{name}"), relative, rtol=1e-6)


@pytest.mark.parametrize("rate", [100, 101, 128, 200, 250, 256, 500, 512, 2048])
def test_it_equals_scipy(rate):
    assert_equals_scipy(noise(400, rate) + noise(400, rate, 1).cumsum() / 20 + 5000, rate)


def test_it_equals_scipy_on_the_real_night(data):
    night = recordings.scored(data / "eeg/night-ucddb018.edf")
    assert_equals_scipy(night.eeg, night.rate)


@pytest.mark.parametrize("rate", [128, 100.4, 199.9, 256.41, 1000 / 3])
def test_sines_of_known_power(rate):
    t = np.arange(int(300 * rate)) / rate
    last = readings(40 * np.sin(2 * np.pi * 2 * t) + 4 * np.sin(2 * np.pi * 35 * t), rate)[-1]
    assert last.t in (299, 300)
    assert (last.delta, last.gamma, last.idos) == pytest.approx((800, 8, 0.01), rel=0.005)


def test_no_drift_after_72_hours():
    hour = noise(3600, 256).reshape(-1, 256)
    index = IdosIndex(256)
    results = [index.advance(hour).idos for _ in range(72)]
    np.testing.assert_allclose(results[-1], results[1], rtol=1e-10)
    bands = reference.smoothed_bands(hour.ravel(), 256)[-3000:]
    np.testing.assert_allclose(results[-1][-3000:], bands[:, 4] / bands[:, 0], rtol=1e-6)


@pytest.mark.parametrize("value", [1e6, 1e14, 1e300, np.nan, np.inf, -np.inf])
def test_a_huge_or_missing_sample_leaves_nothing_behind(value):
    clean = noise(1000, 256)
    spoiled = clean.copy()
    spoiled[300 * 256 + 7 : 303 * 256] = value
    after, expected = (column(readings(eeg)[650:], "idos") for eeg in (spoiled, clean))
    np.testing.assert_allclose(after, expected, rtol=1e-9)


def test_one_lost_sample_is_reported_and_costs_two_seconds():
    eeg = noise(400, 256)
    expected = column(readings(eeg), "idos")
    eeg[300 * 256 + 9] = np.nan
    ours = readings(eeg)
    assert [(r.t, r.idos_status) for r in ours[240:] if r.idos is None] == [
        (301, "missing"),
        (302, "missing"),
    ]
    assert ours[302].window_s == 238
    np.testing.assert_allclose(column(ours, "idos")[302:], expected[302:], rtol=0.03)


def test_after_a_long_gap_the_window_fills_again():
    eeg = 2 * noise(1000, 256)
    eeg[300 * 256 : 600 * 256] = np.nan
    ours = readings(eeg)
    assert {(r.idos, r.delta, r.idos_status) for r in ours[300:600]} == {(None, None, "missing")}
    assert {r.idos_status for r in ours[601:816]} == {"warming_up"}
    assert {r.idos_status for r in ours[816:]} == {"ok"}


@pytest.mark.parametrize("level", [0.0, 1234.5])
def test_a_flat_line_has_no_index(level):
    eeg = np.concatenate([noise(100, 256), np.full(500 * 256, level)])
    last = readings(eeg)[-1]
    assert (last.idos, last.idos_status) == (None, "flat")
