"""Spindles and arousals: against people's scoring, added to real sleep, and beside YASA."""

import csv
from collections.abc import Mapping
from pathlib import Path

import edfio
import numpy as np

from benchmarks.recordings import first_signal
from benchmarks.reference import Floats
from idos.analysis import Hypnogram, analyze, read_hypnogram
from idos.analysis.measures.transients import Transient
from idos.analysis.scoring.hypnogram import SLEEP
from idos.dsp.eeg.state.model import Model

WITH_AROUSAL = {"A", "HA", "X", "CAA", "LA"}
PATIENTS = {
    "used to choose the limits": ("slp01", "slp02", "slp03", "slp14", "slp48", "slp67"),
    "set aside": ("slp59", "slp61"),
}
"""slp41 has no events scored."""
SOUND_SLEEPERS = "eeg/night-ucddb018", "scored/prerau-cycle", "scored/sleepedf-SC4001-onset"


def subjects(data: Path, pattern: str = "*") -> list[tuple[Floats, float, np.ndarray]]:
    """Each one's EEG, its rate, and a person's stage for each epoch."""
    found = []
    for path in sorted(data.glob(f"eeg/{pattern}.edf")):
        eeg = edfio.read_edf(path).signals[0]
        stages = read_hypnogram(path.with_suffix(".hypnogram.txt")).stages
        found.append((eeg.data.copy(), eeg.sampling_frequency, stages))
    return found


def events(eeg: Floats, rate: float, kind: str) -> list[Transient]:
    """As a user gets them, with the live state and no scoring."""
    return [each for each in analyze(eeg, rate).events if each.kind == kind]


def hits(found: list[Transient], times: list[float], seconds: float) -> int:
    return sum(any(e.t < t + seconds and t < e.t + e.duration_s for e in found) for t in times)


def settled_epochs(stages: np.ndarray, wanted: tuple[str, ...]) -> list[int]:
    """Those after two minutes of such stages, by when the live state has followed."""
    inside = np.isin(stages, wanted)
    return [n for n in range(4, len(stages)) if inside[n - 4 : n + 1].all()]


def added_spindles(
    eeg: Floats, rate: float, stages: np.ndarray, peak: float = 25
) -> tuple[int, int]:
    """How many are found, of one a second long in each epoch of deep sleep."""
    rng, eeg = np.random.default_rng(0), eeg.copy()
    times = [30 * n + rng.uniform(2, 27) for n in settled_epochs(stages, ("N3",))]
    t = np.arange(round(rate)) / rate
    for start in times:
        wave = peak * np.hanning(len(t)) * np.sin(2 * np.pi * rng.uniform(11.5, 15) * t)
        eeg[round(start * rate) :][: len(t)] += wave
    return hits(events(eeg, rate, "spindle"), times, 1), len(times)


def spliced_arousals(
    eeg: Floats, rate: float, stages: np.ndarray, source: str = "W"
) -> tuple[int, int]:
    """How many are found, of 5 to 12 s from the sleeper's own `source` every three minutes."""
    rng, original, eeg = np.random.default_rng(0), eeg, eeg.copy()
    awake = settled_epochs(stages, (source,))
    times = [
        30 * n + rng.uniform(2, 16) for n in settled_epochs(stages, ("N2", "N3"))[::6] if awake
    ]
    for start in times:
        size, at = round(rng.uniform(5, 12) * rate), round(start * rate)
        piece = original[round(30 * rng.choice(awake) * rate) :][:size]
        fade = np.minimum(1, np.minimum(np.arange(size), np.arange(size)[::-1]) / (0.2 * rate))
        eeg[at : at + size] += fade * (piece - piece.mean() - eeg[at : at + size])
    return hits(events(eeg, rate, "arousal"), times, 5), len(times)


def with_rattle(eeg: Floats, rate: float, per_minute: float) -> Floats:
    """With a second of 11 to 15 Hz at each breath of a ventilator."""
    rng, eeg, t = np.random.default_rng(0), eeg.copy(), np.arange(round(rate)) / rate
    for start in np.arange(1, len(eeg) / rate - 2, 60 / per_minute):
        wave = 30 * np.hanning(len(t)) * np.sin(2 * np.pi * rng.uniform(11.5, 14.5) * t)
        eeg[round((start + rng.normal(0, 0.1)) * rate) :][: len(t)] += wave
    return eeg


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def arousal_epochs(
    path: Path, *, live: bool, with_ecg: bool = True, model: Model | None = None
) -> np.ndarray:
    """For each epoch: whether a person scored an arousal, one of ours starts, and it is sleep."""
    (eeg, rate), ecg = first_signal(path), 1000 * edfio.read_edf(path).get_signal("ECG").data
    stages = read_hypnogram(path.with_suffix(".hypnogram.txt")).stages
    scored, found = np.zeros((2, len(stages)), bool)
    for row in _rows(path.with_suffix(".events.csv")):
        scored[int(row["epoch_start_s"]) // 30] = bool(WITH_AROUSAL & set(row["codes"].split()))
    for piece in _rows(path.with_suffix(".pieces.csv")):  # they come from different hours
        first = int(piece["start_s"])
        last = first + int(piece["duration_s"])
        given = None if live else Hypnogram(stages[first // 30 : last // 30])
        part = slice(first * rate, last * rate)
        heart = {"ecg": ecg[part], "ecg_rate": rate} if with_ecg else {}
        for each in analyze(eeg[part], rate, hypnogram=given, model=model, **heart).events:
            found[int(first + each.t) // 30] |= each.kind == "arousal"
    return np.array([scored, found, np.isin(stages, SLEEP)])


def f1(scored: np.ndarray, found: np.ndarray) -> float:
    return 2 * np.sum(scored & found) / (scored.sum() + found.sum())


def _in_words(scored: np.ndarray, found: np.ndarray) -> str:
    return (
        f"F1 {f1(scored, found):.2f}, sensitivity {found[scored].mean():.2f}, "
        f"precision {scored[found].mean():.2f}"
    )


def report_scored_arousals(data: Path, models: Mapping[str, Model]) -> None:
    """`models` has one for each person, fitted without them."""
    for live, with_ecg in ((False, True), (True, True), (True, False)):
        groups = {
            group: np.hstack(
                [
                    arousal_epochs(path, live=live, with_ecg=with_ecg, model=models[name])
                    for name in people
                    for path in sorted(data.glob(f"scored/{name}*.edf"))
                ]
            )
            for group, people in PATIENTS.items()
        }
        groups["all"] = np.hstack(list(groups.values()))
        given = "the live state" if live else "a person's stages"
        print(f"Epochs with an arousal, given {given}{'' if with_ecg else ' and no ECG'}")
        for group, (scored, found, asleep) in groups.items():
            print(
                f"  {group} ({scored.sum()} of {len(scored)}): {_in_words(scored, found)}; "
                f"F1 of every sleep epoch {f1(scored, asleep):.2f}",
                flush=True,
            )


def report(data: Path) -> None:
    import yasa

    for name in SOUND_SLEEPERS:
        results = analyze(
            *first_signal(data / f"{name}.edf"), hypnogram=data / f"{name}.hypnogram.txt"
        )
        print(f"Arousals an hour in {name}: {results.summary['night']['arousal_index']}")
    for name, pattern in (("the night", "night-*"), ("the other subjects", "wake-deep-*")):
        people = subjects(data, pattern)
        trials = {
            "spindles of 25 µV at their peak": lambda *s: added_spindles(*s),
            "spindles of 25 µV from peak to peak": lambda *s: added_spindles(*s, 12.5),
            "pieces of wake, as arousals": lambda *s: spliced_arousals(*s),
            "pieces of deep sleep, as arousals": lambda *s: spliced_arousals(*s, "N3"),
        }
        for what, trial in trials.items():
            found, count = np.sum([trial(*each) for each in people], axis=0)
            print(f"In {name}, {what}: {found} of {count} ({found / count:.1%})", flush=True)
    ((eeg, rate, stages),) = subjects(data, "night-*")
    scored = read_hypnogram(data / "eeg/night-ucddb018.hypnogram.txt")
    results = analyze(eeg, rate, hypnogram=scored)
    ours = [
        e for e in results.events if e.kind == "spindle" and stages[int(e.t // 30)] in ("N2", "N3")
    ]
    codes = np.resize(np.isin(stages, ("N2", "N3")).repeat(round(30 * rate)) * 2, len(eeg))
    table = yasa.spindles_detect(eeg, rate, hypno=codes, include=(2,), freq_sp=(11, 16)).summary()
    theirs = [Transient("spindle", a, b) for a, b in zip(table.Start, table.Duration, strict=True)]
    shared = sum(hits(ours, [each.t], each.duration_s) for each in theirs)
    print(f"Spindles in N2 and N3: ours {len(ours)}, YASA's {len(theirs)}, in both {shared}")
