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

from benchmarks import recordings
from benchmarks.reference import Floats

CLIP_SECONDS = 300
SCORED = ("apnoea", "excerpt", "night", "wake-deep")
AWAKE = ("dementia", "mumtaz", "eegmat")
_SET_ASIDE = ("slp59", "slp61", "ucddb005", "ucddb019", "ucddb024")
"""With every fourth awake person and clip, these shaped no feature, limit or other choice."""
_Result = TypeVar("_Result")


class Case(NamedTuple):
    kind: str
    """One of SCORED or AWAKE; or for a clip, what `clip_kind` gives."""
    person: str
    path: Path
    stages: NDArray[np.str_]
    """One for each epoch; "?" where it is flat or not scored."""
    set_aside: bool
    variant: str = ""
    """Empty for the recording as it is."""

    def eeg(self) -> tuple[Floats, int]:
        """Its one or two leads, and their rate."""
        leads = [each for each in edfio.read_edf(self.path).signals if each.label != "ECG"]
        return np.array([each.data for each in leads]), round(leads[0].sampling_frequency)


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


def scored(data: Path) -> Iterator[Case]:
    kinds = {
        r"(slp\d\d)": "apnoea",
        r"(prerau|SC400)": "excerpt",
        r"night-(\w+)": "night",
        r"wake-deep-(\w+)": "wake-deep",
    }
    for path in [*sorted(data.glob("scored/*.edf")), *sorted(data.glob("eeg/*.edf"))]:
        night = recordings.scored(path)
        stages = np.array(night.stages)
        stages[np.ptp(night.eeg.reshape(len(stages), -1), axis=1) < 1] = "?"
        for pattern, kind in kinds.items():
            if found := re.search(pattern, path.stem):
                yield Case(kind, found[1], path, stages, found[1] in _SET_ASIDE)


def pieces(case: Case, folder: Path) -> Iterator[Case]:
    """An apnoea patient's file joins pieces of a night. Each becomes a recording of its own."""
    signals = edfio.read_edf(case.path).signals
    rate = round(signals[0].sampling_frequency)
    for row in csv.DictReader(case.path.with_suffix(".pieces.csv").read_text().splitlines()):
        first = int(row["start_s"])
        last = first + int(row["duration_s"])
        channels = {
            s.label: s.data[first * rate : last * rate] * (1000 if s.label == "ECG" else 1)
            for s in signals
        }
        path = write(folder / f"{case.path.stem}-{first}.edf", channels, rate)
        yield case._replace(path=path, stages=case.stages[first // 30 : last // 30])


def awake(data: Path) -> Iterator[Case]:
    for kind in AWAKE:
        paths = sorted(data.glob(f"awake/{kind}/*.edf"))
        people = [path.stem.rpartition("-")[0] for path in paths]
        for person, path in zip(people, paths, strict=True):
            stages = np.full(int(edfio.read_edf(path).duration // 30), "W")
            yield Case(kind, person, path, stages, person in sorted(set(people))[3::4])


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
    for at, row in enumerate(csv.DictReader((data / "icu/labels.csv").read_text().splitlines())):
        clip = edfio.read_edf(data / "icu" / row["file"])
        rate, name = int(row["rate"]), Path(row["file"]).stem
        looped = {s.label: np.resize(s.data, CLIP_SECONDS * rate) for s in clip.signals}
        for montage in montages:
            sites = [label.partition("-") for label in MONTAGES[montage]]
            leads = [looped[site] - looped.get(reference, 0) for site, _, reference in sites]
            channels = {**dict(zip(("C3", "C4"), leads, strict=False)), "ECG": looped["ECG"]}
            path = write(folder / f"{name}-{list(MONTAGES).index(montage)}.edf", channels, rate)
            yield Case(clip_kind(row["label"]), name, path, np.full(10, "?"), at % 4 == 3, montage)
