"""Mains, pops, movements and dead leads added to the real night, and the anaesthesia cases."""

from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
from scipy import signal, stats

from benchmarks import recordings
from benchmarks.reference import Floats
from idos.dsp import Reading, process

RATE = 128
WAKE, LIGHT, DEEP = (100, 140), (470, 510), (300, 340)
"""Twenty minutes of each in the night, as epochs."""


def excerpt(data: Path, epochs: tuple[int, int]) -> Floats:
    night = recordings.scored(data / "eeg/night-ucddb018.edf")
    return night.eeg[epochs[0] * 30 * RATE : epochs[1] * 30 * RATE].copy()


def values(readings: list[Reading], name: str) -> Floats:
    return np.array([getattr(reading, name) for reading in readings], dtype=float)


def mains_shift(eeg: Floats, rate: int, hz: float, onset: float = 0) -> float:
    """The largest relative change of `idos_clean` that 150 µV of mains makes."""
    t = np.arange(len(eeg)) / rate
    hum = 150 * np.sin(2 * np.pi * hz * t + 1) * (t >= onset)
    clean, spoiled = (
        values(process(x, rate).readings[240:], "idos_clean") for x in (eeg, eeg + hum)
    )
    return float(np.max(np.abs(spoiled / clean - 1)))


def mains_shifts(data: Path) -> Iterator[float]:
    deep = excerpt(data, DEEP)  # the least gamma, so the hardest case
    for rate in (128, 256):
        eeg = signal.resample_poly(deep, rate, RATE, padtype="line")
        for hz in (49.8, 50, 50.2, 59.8, 60, 60.2):
            yield from (mains_shift(eeg, rate, hz, onset) for onset in (0, 500.4))


def disturbances() -> Iterator[tuple[str, Floats, int]]:
    """A name, a shape, and the seconds between its repeats."""
    t = np.arange(10 * RATE) / RATE
    for size in (150, 300, 1000, 2000):
        for every in (12, 60):
            for decay in (0.2, 1.5):
                yield f"pop {size} µV, {decay} s", size * np.exp(-t / decay), every
            for hz in (0.7, 2):
                sway = size * np.sin(2 * np.pi * hz * t[: 3 * RATE]) * np.hanning(3 * RATE)
                yield f"movement {size} µV, {hz} Hz", sway, every
        yield f"rocking {size} µV", size * np.sin(2 * np.pi * t), 10


def added_sleep(eeg: Floats) -> Iterator[tuple[str, int, float]]:
    """For each disturbance, the waking seconds that became sleep, and the lowest `idos_clean`."""
    awake = np.array([reading.state == "wake" for reading in process(eeg, RATE).readings])
    for name, shape, every in disturbances():
        spoiled = eeg.copy()
        for start in range(round(300.3 * RATE), len(eeg) - len(shape), every * RATE):
            spoiled[start : start + len(shape)] += shape
        readings = process(spoiled, RATE).readings
        asleep = np.array([reading.state in ("sleep", "deep") for reading in readings])
        lowest = np.nanmin(values(readings[300:], "idos_clean"))
        yield f"{name}, every {every} s", int((asleep & awake).sum()), float(lowest)


def faint_disturbances(size: int) -> dict[str, Floats]:
    """Slow artefacts no larger than sleep's own waves, so that no single second looks wrong."""
    t = np.arange(size) / RATE

    def band(low: float, high: float, rms: float) -> Floats:
        sos = signal.butter(2, (low, high), "bandpass", fs=RATE, output="sos")
        noise = signal.sosfilt(sos, np.random.default_rng(0).normal(size=size))
        return rms * noise / noise.std()

    return {
        "60 µV pops every 3 s": 60 * np.exp(-(t % 3) / 0.3),
        "120 µV blinks every 3 s": 120 * np.exp(-0.5 * ((t % 3 - 1.5) / 0.1) ** 2),
        "a 40 µV pulse wave": 40 * np.sin(2 * np.pi * 1.2 * t),
        "sweat of 30 µV rms": band(0.1, 0.5, 30),
        "0.5-3 Hz noise of 40 µV rms": band(0.5, 3, 40),
    }


def faint_sleep(data: Path) -> dict[str, float]:
    """Over the wake-deep subjects, the share of waking seconds that each turns into sleep."""
    before, after = [], {}
    for path in sorted(data.glob("eeg/wake-deep-*.edf")):
        scored = recordings.scored(path)
        epochs = scored.eeg.reshape(len(scored.stages), -1)
        eeg = epochs[(np.array(scored.stages) == "W") & (epochs.std(axis=1) > 1)][:20].ravel()
        before += [r.state == "wake" for r in process(eeg, RATE).readings[300:]]
        for name, added in faint_disturbances(len(eeg)).items():
            added[: 300 * RATE] = 0
            readings = process(eeg + added, RATE).readings[300:]
            after.setdefault(name, []).extend(r.state in ("sleep", "deep") for r in readings)
    return {name: float(np.mean(np.array(asleep)[before])) for name, asleep in after.items()}


def seconds_until(readings: list[Reading], after: int, state: str) -> int:
    """Or until the readings end."""
    return next((r.t for r in readings[after:] if r.state == state), len(readings)) - after


def awakening_delays(data: Path) -> Iterator[tuple[int, int]]:
    """Deep or light sleep joined to each whole minute of the waking excerpt, half of which is very
    quiet. The seconds until the screen stops saying "Asleep", and until the state is wake.
    """
    wake = excerpt(data, WAKE)
    # The light excerpt has an awakening of its own in its first five minutes.
    for sleep in (excerpt(data, DEEP)[: 300 * RATE], excerpt(data, LIGHT)[-300 * RATE :]):
        for minute in range(18):
            joined = np.concatenate([sleep, wake[minute * 60 * RATE :][: 180 * RATE]])
            readings = process(joined, RATE).readings
            doubted = next(r.t for r in readings[300:] if r.drowsy or r.state == "wake") - 300
            yield doubted, seconds_until(readings, 300, "wake")


def anaesthesia(path: Path) -> str:
    eeg = edfio.read_edf(path).signals[0]
    readings = process(eeg.data, eeg.sampling_frequency).readings
    t, bis = np.genfromtxt(path.with_suffix(".bis.csv"), delimiter=",", skip_header=1).T
    known = (bis > 0) & (t < len(readings))
    at, bis = [readings[int(second)] for second in t[known]], bis[known]
    rho = {
        name: stats.spearmanr(values(at, name), bis, nan_policy="omit").statistic
        for name in ("idos_clean", "idos_30s", "sef95", "emg_db")
    }
    under = [reading.state for reading, index in zip(at, bis, strict=True) if index < 60]
    suppressed = [r for r in readings if (r.suppression_ratio or 0) > 0.15 and r.t > 63]
    return (
        f"{path.stem}: rho with BIS " + ", ".join(f"{k} {v:.2f}" for k, v in rho.items()) + "; "
        f"highest suppression ratio {np.nanmax(values(readings[63:], 'suppression_ratio')):.0%}; "
        f"{sum(r.state in ('sleep', 'deep') for r in suppressed)} of {len(suppressed)} s above 15% "
        "called sleep; at BIS < 60 "
        + ", ".join(f"{s} {under.count(s) / len(under):.0%}" for s in sorted(set(under)))
    )


def report(data: Path) -> None:
    print(f"150 µV of mains moves idos_clean by at most {max(mains_shifts(data)):.1%}")
    wake = excerpt(data, WAKE)
    _, seconds, lowest = zip(*added_sleep(wake), strict=True)
    clean = np.nanmin(values(process(wake, RATE).readings[300:], "idos_clean"))
    print(
        f"{len(seconds)} kinds of pop and movement on wake: {sum(seconds)} s called sleep; "
        f"lowest idos_clean {min(lowest):.3f}, undisturbed {clean:.3f}"
    )
    for name, share in faint_sleep(data).items():
        print(f"  {name}: {share:.0%} of wake called sleep")
    flat = np.concatenate([excerpt(data, DEEP), np.zeros(60 * RATE)])
    delay = seconds_until(process(flat, RATE).readings, 1200, "unknown")
    print(f"A flat lead is unknown after {delay} s")
    by_kind = zip(*awakening_delays(data), strict=True)
    for shown, delays in zip(("drowsy or wake", "wake"), by_kind, strict=True):
        print(
            f"Spliced awakening, {shown}: median {np.median(delays):.0f} s, at most {max(delays)} s"
        )
    for path in sorted(data.glob("anaesthesia/*.edf")):
        print(anaesthesia(path), flush=True)
