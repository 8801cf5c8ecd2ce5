import numpy as np
import pytest

from idos.analysis.display_filters import USUAL_BANDS, Band, filtered

RATE = 256
T = np.arange(120 * RATE) / RATE
MIDDLE = slice(45 * RATE, 75 * RATE)


@pytest.mark.parametrize(
    ("kind", "notch", "hz", "gain"),
    [
        *[("eeg", 0, 0.3, 0.707), ("eeg", 0, 35, 0.707), ("eeg", 0, 1, 0.996), ("eeg", 0, 13, 1)],
        *[("emg", 0, 10, 0.707), ("emg", 0, 100, 0.707), ("emg", 0, 1, 0.01)],
        *[("other", 50, 50, 0), ("other", 50, 100, 0), ("other", 50, 50.1, 0)],
        *[("other", 50, 45, 1), ("other", 60, 60, 0), ("other", 60, 50, 1)],
    ],
)
def test_a_wave_is_scaled_and_never_shifted(kind, notch, hz, gain):
    wave = np.sin(2 * np.pi * hz * T)
    shown = filtered(wave, RATE, USUAL_BANDS[kind], notch)
    np.testing.assert_allclose(shown[MIDDLE], gain * wave[MIDDLE], atol=0.003)


@pytest.mark.parametrize("band", [*USUAL_BANDS.values(), Band(0.1, 15), Band(0, 35)])
def test_a_page_with_its_margin_looks_as_within_the_whole_signal(band):
    wandering = 20_000 + 30 * T + np.cumsum(np.random.default_rng(1).normal(0, 5, len(T)))
    signal, margin = wandering + 100 * np.sin(2 * np.pi * 50 * T), round(band.margin_s * RATE)
    page = filtered(signal[MIDDLE.start - margin : MIDDLE.stop + margin], RATE, band, 50)
    whole = filtered(signal, RATE, band, 50)
    np.testing.assert_allclose(page[margin:-margin], whole[MIDDLE], atol=0.1)


def test_a_gap_stays_a_gap_and_a_new_offset_after_it_does_not_ring():
    wave = 40 * np.sin(2 * np.pi * 10 * T + 1)
    signal = wave + np.where(T < 60, 30_000, -5_000)
    signal[(T >= 59) & (T < 61)] = np.nan
    signal[1] = np.inf  # which leaves the first sample alone
    shown = filtered(signal, RATE, USUAL_BANDS["eeg"])
    assert (np.isnan(shown) == ~np.isfinite(signal)).all()
    assert np.nanmax(np.abs(shown - wave)[1:]) < 8
    assert filtered(np.empty(0), RATE, USUAL_BANDS["eeg"]).size == 0
