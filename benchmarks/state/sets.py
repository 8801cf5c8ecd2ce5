"""The recordings that the live state is fitted on and judged on, as EDF files."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

import edfio
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks import recordings
from benchmarks.reference import Floats

CLIP_SECONDS = 300
_SLEEP_EDF_RATE = 128
_SLEEP_EDF_BANDS = {"delta": 4, "theta": 8, "alpha": 13, "beta": 30, "gamma": 50}
_EPOCHS_AROUND_SLEEP = 100
_Result = TypeVar("_Result")


class Case(NamedTuple):
    kind: str
    """night, wake-deep, Pz-Oz or Fpz-Cz; or for a clip, what `clip_kind` gives."""
    subject: str
    variant: str
    """Empty for the recording as it is."""
    path: Path
    stages: NDArray[np.str_]
    """One for each epoch; "?" where it is flat or not scored."""


def in_parallel(work: Callable[..., _Result], *arguments: Sequence) -> list[_Result]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, *arguments))


def write(path: Path, channels: dict[str, Floats], rate: float) -> Path:
    signals = [
        edfio.EdfSignal(samples, rate, label=label, physical_dimension="uV")
        for label, samples in channels.items()
    ]
    edfio.Edf(signals).write(path)
    return path


def filtered(eeg: Floats, rate: float, order: int, hz: float, kind: str) -> Floats:
    return signal.sosfilt(signal.butter(order, hz, kind, fs=rate, output="sos"), eeg - eeg[0])


RECORDERS: dict[str, Callable[[Floats], tuple[Floats, int]]] = {
    "half the gain, 200 Hz": lambda x: (signal.resample_poly(x - x.mean(), 25, 16) / 2, 200),
    "twice the gain, high-pass 0.5 Hz": lambda x: (2 * filtered(x, 128, 2, 0.5, "high"), 128),
    "low-pass 35 Hz": lambda x: (filtered(x, 128, 2, 35, "low"), 128),
    "0.3 to 30 Hz": lambda x: (filtered(filtered(x, 128, 8, 30, "low"), 128, 1, 0.3, "high"), 128),
    "high-pass 1 Hz": lambda x: (filtered(x, 128, 1, 1, "high"), 128),
}
"""Other recorders, imitated on the clinic's 128 Hz. The last also has less slow activity, as a
bipolar derivation does."""


def clinic(data: Path, folder: Path, *, varied: bool) -> Iterator[Case]:
    for path in sorted(data.glob("eeg/*.edf")):
        scored = recordings.scored(path)
        stages = np.array(scored.stages)
        stages[np.ptp(scored.eeg.reshape(len(stages), -1), axis=1) < 1] = "?"
        kind, _, subject = path.stem.rpartition("-")
        yield Case(kind, subject, "", path, stages)
        for number, (variant, record) in enumerate(RECORDERS.items() if varied else ()):
            eeg, rate = record(scored.eeg)
            copy = write(folder / f"{subject}-{number}.edf", {"C3-A2": eeg}, rate)
            yield Case(kind, subject, variant, copy, stages)


def sleep_edf(data: Path, folder: Path, derivation: str, *, whole: bool) -> Iterator[Case]:
    """Noise with each epoch's band powers: the whole day, or only around the night."""
    for path in sorted(data.glob("bandpower/SC4*.csv")):
        table = np.genfromtxt(path, delimiter=",", names=True)
        if not whole:
            first, *_, last = np.flatnonzero(table["stage"])
            table = table[max(0, first - _EPOCHS_AROUND_SLEEP) : last + _EPOCHS_AROUND_SLEEP]
        prefix = derivation.replace("-", "").lower()
        powers = np.column_stack([table[f"{prefix}_{band}"] for band in _SLEEP_EDF_BANDS])
        name = f"{path.stem}-{prefix}-{'day' if whole else 'night'}.edf"
        copy = write(folder / name, {"EEG": _noise_with(powers)}, _SLEEP_EDF_RATE)
        stages = np.array(["W", "N1", "N2", "N3", "R"])[table["stage"].astype(int)]
        yield Case(derivation, path.stem[:5], "", copy, stages)


def _noise_with(powers: Floats) -> Floats:
    """Its spectrum is a line through the bands on log axes, moved until each band is right."""
    size = 30 * _SLEEP_EDF_RATE
    hz = np.fft.rfftfreq(size, 1 / _SLEEP_EDF_RATE)
    edges = np.array([0.5, *_SLEEP_EDF_BANDS.values()])
    inside = (hz >= edges[:-1, None]) & (hz < edges[1:, None])
    knots = np.log([0.7, 1.5, 5.8, 10.2, 19, 39, 50])
    at_knots = np.vstack([[1.7, -0.7, 0, 0, 0], np.eye(5), [0, 0, 0, -0.2, 1.2]]).T
    spread = np.array([np.interp(np.log(hz + 1e-9), knots, row) for row in at_knots])
    levels = np.log(powers / np.diff(edges))
    for _ in range(8):
        levels += 0.9 * np.log(powers / (np.exp(levels @ spread) @ inside.T / 30))
    density = np.exp(levels @ spread) * (hz >= 0.4)
    noise = np.random.default_rng(0).normal(size=(len(powers), 2 * len(hz))).view(np.complex128)
    epochs = np.fft.irfft(np.sqrt(density * _SLEEP_EDF_RATE * size / 4) * noise, size)
    # Each epoch is circular. Turned to begin near zero, it joins the next without a step.
    return np.hstack([np.roll(epoch, -np.abs(epoch).argmin()) for epoch in epochs])


def clip_kind(label: str) -> str:
    kinds = {
        "discharges": "SZ|NCSE|PD",
        "rhythmic delta": "RDA",
        "slowing": "Absent sleep",
        "normal": "Normal",
        "mild slowing": "Diffuse",
    }
    return next((kind for kind, pattern in kinds.items() if re.search(pattern, label)), "other")


MONTAGES = {
    "": ("C3", "C4"),
    "C3 minus C4 alone": ("C3-C4",),
    "C3 against the far temple": ("C3-T4",),
    "C4 alone": ("C4",),
    "frontal": ("F3", "F4"),
    "parietal": ("P3", "P4"),
}


def icu(data: Path, folder: Path, montages: Sequence[str]) -> Iterator[Case]:
    """Each clip looped to five minutes, with its ECG."""
    for row in csv.DictReader((data / "icu/labels.csv").read_text().splitlines()):
        clip = edfio.read_edf(data / "icu" / row["file"])
        rate, subject = int(row["rate"]), Path(row["file"]).stem
        looped = {s.label: np.resize(s.data, CLIP_SECONDS * rate) for s in clip.signals}
        for montage in montages:
            sites = [label.partition("-") for label in MONTAGES[montage]]
            leads = [looped[site] - looped.get(reference, 0) for site, _, reference in sites]
            channels = {**dict(zip(("C3", "C4"), leads, strict=False)), "ECG": looped["ECG"]}
            path = write(folder / f"{subject}-{list(MONTAGES).index(montage)}.edf", channels, rate)
            yield Case(clip_kind(row["label"]), subject, montage, path, np.full(10, "?"))
