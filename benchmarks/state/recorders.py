"""Copies of an EEG as another head, recorder and ward would give it, drawn at random.

Each public set has its own recorder, and some have only one class. A model that is fitted on these
copies cannot tell the class from the recorder.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from benchmarks.reference import Floats

Random = np.random.Generator
_RATES = (100, 128, 128, 200)
_MAX_SPEED_CHANGE = 0.07
_SHAPE_HZ = (0.5, 1.5, 4, 8, 16, 30, 48)
_TILT_DB, _BUMP_DB = 3.0, 1.0
"""Standard deviations: of the slope over a decade of frequency, and at each of _SHAPE_HZ."""


class Copy(NamedTuple):
    leads: Floats
    rate: int
    speed: float
    """Seconds of the original in one of the copy. Rhythms differ so much between people."""
    has_pulse: bool
    """Its steady wave cannot be told from rhythmic delta."""


def altered(leads: Floats, rate: float, awake: NDArray[np.bool_], rng: Random) -> Copy:
    """`awake` has a value for each epoch."""
    new_rate = int(rng.choice(_RATES))
    speed = 1 + rng.uniform(-_MAX_SPEED_CHANGE, _MAX_SPEED_CHANGE)
    size = fft.next_fast_len(leads.shape[1], real=True)
    new_size = fft.next_fast_len(round(size * new_rate / rate / speed), real=True)
    speed = size * new_rate / rate / new_size
    spectrum = fft.rfft(leads - leads.mean(axis=1, keepdims=True), size)[:, : new_size // 2 + 1]
    hz = np.arange(spectrum.shape[1]) * new_rate / new_size
    # Mains is left out, since at another speed it would miss its notch.
    spectrum *= _shape(hz, rng) * (hz / speed < 48.5)
    eeg = fft.irfft(spectrum, new_size)[:, : int(leads.shape[1] * new_rate / rate / speed)]
    eeg *= rng.choice([-1, 1]) * rng.lognormal(np.log(9), 0.35) / _size(eeg, new_rate, (3, 19))
    for chance, artefact in _ARTEFACTS:
        if rng.random() < chance:
            eeg += np.outer(rng.uniform(0.6, 1, len(eeg)), artefact(eeg[0], new_rate, rng))
    if has_pulse := rng.random() < 0.03:
        eeg += _pulse(eeg[0], new_rate, rng)
    epochs = (np.arange(eeg.shape[1]) * speed / new_rate / 30).astype(int)
    for chance, artefact in _WAKING_ARTEFACTS:
        if rng.random() < chance:
            eeg += artefact(eeg[0], new_rate, rng) * awake.take(epochs, mode="clip")
    if rng.random() < 0.5:
        eeg = filtered(eeg, new_rate, rng.integers(1, 3), rng.uniform(0.1, 0.75), "high")
    if rng.random() < 0.3:
        eeg = filtered(eeg, new_rate, rng.choice([2, 4, 8]), rng.triangular(27, 30, 45), "low")
    if rng.random() < 0.08:
        step = rng.uniform(2, 16)
        eeg = step * np.round(eeg / step)
    return Copy(eeg, new_rate, speed, has_pulse)


def filtered(eeg: Floats, rate: float, order: int, hz: float | tuple, kind: str) -> Floats:
    sections = signal.butter(order, hz, kind, fs=rate, output="sos")
    return signal.sosfilt(sections, eeg - eeg[..., :1])


def _shape(hz: Floats, rng: Random) -> Floats:
    """Other electrode sites, skulls and filters, as a smooth gain over frequency."""
    decades = np.log10(_SHAPE_HZ)
    db = rng.normal(0, _TILT_DB) * decades + rng.normal(0, _BUMP_DB, len(decades))
    return 10 ** (np.interp(np.log10(hz + 1e-3), decades, db) / 20)


def _size(eeg: Floats, rate: int, hz: tuple[float, float], quantile: float = 0.5) -> float:
    """The rms in a band, in a typical second that is not flat."""
    band = filtered(np.atleast_2d(eeg)[0], rate, 2, hz, "band")
    seconds = band[: len(band) // rate * rate].reshape(-1, rate).std(axis=1)
    return float(np.quantile(seconds[seconds > 0.05 * seconds.mean()], quantile))


def _band_noise(size: int, rate: int, hz: tuple[float, float], rng: Random) -> Floats:
    noise = filtered(rng.normal(size=size), rate, 3, hz, "band")
    return noise / noise.std()


def _train(
    size: int, rate: int, shape: Floats, every: float, jitter: float, rng: Random, spread: float = 0
) -> Floats:
    """`shape` about every so many seconds. `jitter` and `spread` vary its time and its size."""
    times = np.cumsum(every * rng.lognormal(0, jitter, int(2 * size / rate / every) + 2))
    at, impulses = (rate * times[times < (size - 1) / rate]).astype(int), np.zeros(size)
    impulses[at] = rng.lognormal(0, spread, len(at)) if spread else 1
    return signal.oaconvolve(impulses, shape)[:size]


def _hiss(eeg: Floats, rate: int, rng: Random) -> Floats:
    """The amplifier's noise, up to twice the gamma of the quietest seconds."""
    density = _size(eeg, rate, (30, 45), 0.15) ** 2 / 15 * rng.uniform(0, 2)
    return rng.normal(0, np.sqrt(density * rate / 2), len(eeg))


def sweat(eeg: Floats, rate: int, rng: Random) -> Floats:
    return rng.uniform(15, 90) * _band_noise(len(eeg), rate, (0.1, rng.uniform(0.4, 0.7)), rng)


def rattle(eeg: Floats, rate: int, rng: Random) -> Floats:
    """Water in a ventilator's tube: a burst with each breath."""
    low, burst = rng.uniform(8, 14), np.hanning(round(rng.uniform(0.6, 1.8) * rate))
    envelope = _train(len(eeg), rate, burst, rng.uniform(2.5, 6), 0.03, rng)
    noise = _band_noise(len(eeg), rate, (low, low + rng.uniform(1, 5)), rng)
    return rng.uniform(10, 50) * envelope * noise


def _heartbeat(eeg: Floats, rate: int, rng: Random) -> Floats:
    t = np.arange(rate // 2) / rate
    beat = np.exp(-0.5 * ((t - 0.05) / 0.012) ** 2) + 0.25 * np.exp(-0.5 * ((t - 0.3) / 0.045) ** 2)
    return rng.uniform(-110, 110) * _train(len(eeg), rate, beat, rng.uniform(0.55, 1.1), 0.04, rng)


def sway(eeg: Floats, rate: int, rng: Random) -> Floats:
    """Roving eyes, or a lead that moves with the patient."""
    noise = _band_noise(len(eeg), rate, (rng.uniform(0.2, 0.5), rng.uniform(1, 3)), rng)
    return rng.uniform(10, 45) * noise


def blinks(eeg: Floats, rate: int, rng: Random) -> Floats:
    """The lid closes faster than it opens. Between blinks the gaze moves in steps."""
    t = np.arange(3 * rate) / rate
    closing = rng.uniform(0.035, 0.09)
    width = np.where(t < 0.4, closing, closing * rng.uniform(1, 2.2))
    blink = np.exp(-0.5 * np.abs((t - 0.4) / width) ** rng.uniform(1.5, 2))
    every, size = np.exp(rng.uniform(np.log(0.7), np.log(5))), rng.uniform(40, 200)
    eyes = _train(len(eeg), rate, blink, every, rng.uniform(0.15, 0.6), rng, 0.25)
    glance = rng.uniform(0, 0.3) * -np.expm1(-t / 0.04) * np.exp(-t / 0.6)
    for side in (-1, 1):
        eyes += side * _train(len(eeg), rate, glance, 4, 0.8, rng, 0.4)
    return rng.choice([-1, 1]) * size * eyes


def muscle(eeg: Floats, rate: int, rng: Random) -> Floats:
    """A tense forehead or jaw, whose tone waxes and wanes."""
    tone = np.exp(rng.uniform(0.1, 0.5) * _band_noise(len(eeg), rate, (0.02, 0.5), rng))
    return rng.uniform(1, 9) * tone * _band_noise(len(eeg), rate, (rng.uniform(8, 25), 49), rng)


def discharges(eeg: Floats, rate: int, rng: Random) -> Floats:
    """A spike or sharp wave with a slow wave, up to three times a second (Hirsch et al. 2021)."""
    t = np.arange(rate) / rate

    def wave(middle: float, width: float) -> Floats:
        return np.exp(-0.5 * ((t - middle) / width) ** 2)

    sharp, slow = rng.uniform(0.012, 0.04), rng.uniform(0.04, 0.11)
    shape = wave(0.25, sharp) - rng.uniform(0, 0.6) * wave(0.25 - 2.2 * sharp, sharp)
    shape -= rng.uniform(0.2, 0.9) * wave(0.25 + 1.5 * (sharp + slow), slow)
    every = max(np.exp(rng.uniform(np.log(0.33), np.log(1.7))), 3.5 * (sharp + slow))
    size = rng.choice([-1, 1]) * rng.uniform(3.5, 9) * _size(eeg, rate, (1, 20))
    return size * _train(len(eeg), rate, shape, every, rng.uniform(0.05, 0.25), rng, 0.2)


def _pops(eeg: Floats, rate: int, rng: Random) -> Floats:
    pop = np.exp(-np.arange(6 * rate) / rate / rng.uniform(0.2, 1.5))
    return rng.uniform(40, 300) * _train(len(eeg), rate, pop, rng.uniform(4, 60), 0.4, rng)


def _pulse(eeg: Floats, rate: int, rng: Random) -> Floats:
    """An electrode on an artery."""
    hz = rng.uniform(0.9, 1.7) * (1 + 0.04 * _band_noise(len(eeg), rate, (0.05, 0.3), rng))
    return rng.uniform(10, 40) * np.sin(2 * np.pi * np.cumsum(hz) / rate)


def forehead(eeg: Floats, rate: int, rng: Random) -> Floats:
    """What an electrode near the eyes adds to waking EEG."""
    others = (
        each(eeg, rate, rng)
        for each, chance in ((muscle, 0.7), (sway, 0.3))
        if rng.random() < chance
    )
    return sum(others, blinks(eeg, rate, rng))


Artefact = Callable[[Floats, int, Random], Floats]
_ARTEFACTS: tuple[tuple[float, Artefact], ...] = (
    (0.35, _hiss),
    (0.12, sweat),
    (0.13, rattle),
    (0.16, _heartbeat),
    (0.04, _pops),
)
"""Each with the share of copies that get it."""
_WAKING_ARTEFACTS: tuple[tuple[float, Artefact], ...] = (
    (0.1, blinks),
    (0.08, forehead),
    (0.04, sway),
)
