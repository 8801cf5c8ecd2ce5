"""LF and HF on beat series of known spectrum, and beside NeuroKit2 on real ones."""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.reference import Floats
from idos.dsp.ecg.hrv import WINDOW_SECONDS, variability


def beat_series(mean: float, waves: list[tuple[float, float]], jitter: float = 0.001) -> Floats:
    """A window of beats whose intervals hold sines, each given as (Hz, amplitude in seconds)."""
    rng = np.random.default_rng(0)
    beats = [0.0]
    while beats[-1] < WINDOW_SECONDS:
        swing = sum(size * np.sin(2 * np.pi * hz * beats[-1] + 10 * hz) for hz, size in waves)
        beats.append(beats[-1] + mean + swing + rng.normal(0, jitter))
    return np.array(beats)


def known_spectrum_errors(count: int = 400) -> Floats:
    """For each random series, the worst relative error of LF, HF and LF/HF."""
    rng = np.random.default_rng(1)
    errors = []
    for _ in range(count):
        mean = rng.uniform(0.5, 1.1)
        low, high = rng.uniform(0.01, 0.05 * mean, 2)
        waves = [(rng.uniform(0.05, 0.135), low), (rng.uniform(0.17, 0.38), high)]
        result = variability(beat_series(mean, waves, rng.choice([0, 0.001])))
        if isinstance(result, str):
            errors.append(np.inf)
            continue
        lf, hf = result.lf / (5e5 * low**2), result.hf / (5e5 * high**2)
        errors.append(max(abs(lf - 1), abs(hf - 1), abs(lf / hf - 1)))
    return np.array(errors)


def report(data: Path) -> None:
    import neurokit2

    errors = known_spectrum_errors()
    print(f"Known spectra: median error {np.median(errors):.1%}, worst {errors.max():.1%}")
    pairs, outcomes = [], Counter()
    for path in sorted(data.glob("rr/*_rr.csv")):
        beats = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
        for end in range(WINDOW_SECONDS, int(beats[-1]), WINDOW_SECONDS):
            window = beats[(beats > end - WINDOW_SECONDS) & (beats <= end)]
            result = variability(window)
            outcomes[result if isinstance(result, str) else "given"] += 1
            if not isinstance(result, str):
                peaks = np.rint(1000 * window).astype(int)
                theirs = neurokit2.hrv_frequency(peaks, 1000, interpolation_rate=4)["HRV_LFHF"]
                pairs.append((result.lf / result.hf, theirs.item()))
    mine, other = np.array(pairs).T
    low, middle, high = np.percentile(mine / other, [25, 50, 75])
    print(
        f"LF/HF over NeuroKit2's: median {middle:.2f}, quartiles {low:.2f} to {high:.2f}; "
        f"Spearman {stats.spearmanr(mine, other).statistic:.2f}; windows {dict(outcomes)}"
    )
