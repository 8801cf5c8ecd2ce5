"""What the default model is fitted on: each recording's features, and those of altered copies."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks.reference import Floats
from benchmarks.state import recorders, sets
from benchmarks.state.sets import Case
from idos.analysis.fitting.training import ScoredEpochs
from idos.dsp.logged import EpochFeatures, LoggedProcessor
from idos.hardware.simulator import patient, patterns
from idos.hardware.simulator.faults import Fault

BAND_POWERS, SIMULATED = "band powers", "simulated"
_COPIES = {"apnoea": 30, "excerpt": 40, "night": 70, "wake-deep": 14}
"""Light sleep and REM are scarce, so the sets that have them get most."""
_OTHER_COPIES, _COPY_EPOCHS = 3, 110
_ONE_STATE_SHARE = 0.25
"""So many copies keep only wake or only sleep. Else a patient who has been awake all day would
seem asleep whenever they are calmer than before."""
_AWAKENED_SHARE = 0.35
"""So many get sudden awakenings. Else the minutes of sleep before one would delay it."""
_SETTLED_EPOCHS = 2
_SIMULATED_PATIENTS = 60
_STAGES = np.array(["W", "N1", "N2", "N3", "R"])

_RATE, _PARTS_OF_A_NIGHT, _PART_EPOCHS = 128, 8, 150
_BAND_NAMES = ("delta", "theta", "alpha", "beta", "gamma")
_BAND_EDGES_HZ, _BAND_MIDDLES_HZ = (0.5, 4, 8, 13, 30, 50), (1.5, 5.8, 10.2, 19, 38)


class Example(NamedTuple):
    kind: str
    people: tuple[str, ...]
    """Whose EEG or band powers are in it. It is weighed as the first one's."""
    epochs: ScoredEpochs
    patterns: dict[tuple[str, str], Floats]
    """A row of features for each epoch and view, by score and by stage or kind of recording."""


def examples(data: Path, folder: Path) -> list[Example]:
    cases = [*sets.scored(data), *sets.awake(data), *sets.icu(data, folder, list(sets.MONTAGES))]
    donors = [c for c in cases if c.kind in sets.SCORED and "N2" in c.stages and not c.set_aside]
    nights = sorted(data.glob("bandpower/SC4*.csv"))
    groups = sets.in_parallel(_of_case, cases, range(len(cases)))
    groups += sets.in_parallel(_of_band_powers, nights, [donors] * len(nights), range(len(nights)))
    groups += sets.in_parallel(_of_simulator, range(_SIMULATED_PATIENTS))
    return [example for group in groups for example in group]


def _of_case(case: Case, seed: int) -> list[Example]:
    leads, rate = case.eeg()
    found = [_example(case.kind, (case.person,), leads, rate, case.stages)]
    epochs = leads[:, : len(case.stages) * 30 * rate].reshape(len(leads), len(case.stages), -1)
    is_clip = case.kind not in (*sets.SCORED, *sets.AWAKE)
    for number in range(1 if is_clip else _COPIES.get(case.kind, _OTHER_COPIES)):
        rng = np.random.default_rng([seed, number])
        kept = np.arange(len(case.stages))
        if case.kind in sets.SCORED and rng.random() < _ONE_STATE_SHARE:
            kept = np.flatnonzero((case.stages == "W") == (rng.random() < 0.65))
        # A window that may hang over either end, so that the ends are used as often as the middle.
        first = rng.integers(-_COPY_EPOCHS // 2, max(0, len(kept) - _COPY_EPOCHS // 2) + 1)
        kept = kept[np.clip(first, 0, max(0, len(kept) - _COPY_EPOCHS)) :][:_COPY_EPOCHS]
        if case.kind in sets.SCORED and rng.random() < _AWAKENED_SHARE:
            kept = _with_awakenings(kept, np.flatnonzero(case.stages == "W"), rng)
        if len(kept) > 1 and (is_clip or (case.stages[kept] != "?").mean() > 0.5):
            part = epochs[:, kept].reshape(len(leads), -1)
            if len(part) == 2 and not is_clip:  # the derivation, or an electrode against its ear
                part = part[:1] - part[1:] if number % 2 else part[number // 2 % 2][None]
            found.append(_copy(case.kind, (case.person,), part, rate, case.stages[kept], rng))
    return found


def _with_awakenings(
    epochs: NDArray[np.intp], awake: NDArray[np.intp], rng: recorders.Random
) -> NDArray[np.intp]:
    for _ in range(len(epochs) // 25 if len(awake) > 10 else 0):
        length = rng.integers(2, 7)
        wake = awake[rng.integers(len(awake) - length) :][:length]
        epochs = np.insert(epochs, rng.integers(len(epochs)), wake)
    return epochs


def _copy(
    kind: str,
    people: tuple[str, ...],
    leads: Floats,
    rate: int,
    stages: NDArray[np.str_],
    rng: recorders.Random,
) -> Example:
    copy = recorders.altered(leads, rate, stages == "W", rng)
    ends = 30.0 * np.arange(1, copy.leads.shape[1] // copy.rate // 30 + 1)
    # At another speed the epochs no longer line up. One counts if its last 20 s had one stage.
    early, late = (stages[((ends - ago) * copy.speed // 30).astype(int)] for ago in (20, 2))
    example = _example(kind, people, copy.leads, copy.rate, np.where(early == late, late, "?"))
    return example._replace(patterns={}) if copy.has_pulse else example


def _example(
    kind: str, people: tuple[str, ...], leads: Floats, rate: int, stages: NDArray[np.str_]
) -> Example:
    processor = LoggedProcessor(rate)
    processor.feed(leads)
    epochs = processor.features[: len(stages)]
    is_clip = kind not in (*sets.SCORED, *sets.AWAKE, BAND_POWERS, SIMULATED)
    groups = [kind] * len(stages) if is_clip or kind in sets.AWAKE else stages.tolist()
    if kind == "excerpt":  # its wake is from the forehead
        groups = ["blinks" if group == "W" else group for group in groups]
    rows = {} if kind == BAND_POWERS else _patterns(epochs, groups)
    return Example(kind, people, ScoredEpochs.of(epochs, stages), rows)


def _patterns(
    epochs: Sequence[EpochFeatures], groups: Sequence[str]
) -> dict[tuple[str, str], Floats]:
    rows: dict[tuple[str, str], list] = {}
    for group, epoch in list(zip(groups, epochs, strict=True))[_SETTLED_EPOCHS:]:
        for score, views in (("rhythmic", epoch.recent), ("slowed", epoch.slowing)):
            if views:
                rows.setdefault((score, group), []).extend(views)
    return {key: np.array(features) for key, features in rows.items()}


def _of_simulator(seed: int) -> list[Example]:
    """So that the demonstration and the tests show the stages that they ask for."""
    rng = np.random.default_rng(seed)
    script = [(str(stage), float(rng.integers(3, 10))) for stage in rng.permutation(_STAGES)]
    seconds = 60 * sum(minutes for _, minutes in script)
    simulated = patient.SimulatedPatient(1000 + seed, script, seconds=seconds)
    leads = np.hstack([eeg for eeg, _ in simulated.pieces()])
    stages = np.array(list(islice(simulated.stages(), int(seconds) // 30)))
    found = [_example(SIMULATED, (SIMULATED,), leads, patient.RATE, stages)]

    # Textbook patterns. Few of the clips have one so clear on the central electrodes.
    pattern = patterns.KINDS[seed % len(patterns.KINDS)]
    ill = patient.SimulatedPatient(1000 + seed, script, [Fault(pattern, 0, 240)], 240)
    leads, unscored = np.hstack([eeg for eeg, _ in ill.pieces()]), np.full(8, "?")
    kind = "simulated slowing" if pattern == "slowing" else "simulated rhythm"
    found.append(_example(kind, (SIMULATED,), leads, patient.RATE, unscored))
    return [*found, _copy(kind, (SIMULATED,), leads, patient.RATE, unscored, rng)]


def _of_band_powers(path: Path, donors: Sequence[Case], seed: int) -> list[Example]:
    """Of these people there are only band powers. Another person's epochs of the same stages are
    filtered until they have them, which keeps the spindles and the shapes of the waves.
    """
    table = np.genfromtxt(path, delimiter=",", names=True)
    first, *_, last = np.flatnonzero(table["stage"])
    found = []
    for number in range(_PARTS_OF_A_NIGHT):
        rng = np.random.default_rng([seed, number, 1])
        donor = rng.choice(sorted({case.person for case in donors}))
        by_stage = _epochs_of(*((c.path, tuple(c.stages)) for c in donors if c.person == donor))
        part = table[rng.integers(max(0, first - _PART_EPOCHS), last - 100) :][:_PART_EPOCHS]
        part = part[[len(by_stage[stage]) > 1 for stage in _STAGES[part["stage"].astype(int)]]]
        if len(part) < 40:
            continue
        stages, shift = _STAGES[part["stage"].astype(int)], rng.integers(1000)
        epochs = [by_stage[s][(at + shift) % len(by_stage[s])] for at, s in enumerate(stages)]
        derivation = ("fpzcz", "pzoz")[number % 2]
        powers = np.column_stack([part[f"{derivation}_{band}"] for band in _BAND_NAMES])
        eeg = _with_band_powers(np.array(epochs), powers)
        found.append(_copy(BAND_POWERS, (path.stem[:5], str(donor)), eeg[None], _RATE, stages, rng))
    return found


@cache
def _epochs_of(*files: tuple[Path, tuple[str, ...]]) -> dict[str, Floats]:
    def each_file() -> Iterator[Floats]:
        for path, stages in files:
            eeg, rate = sets.recordings.first_signal(path)
            yield signal.resample_poly(eeg - eeg.mean(), _RATE, rate).reshape(len(stages), -1)

    epochs, stages = np.vstack([*each_file()]), np.hstack([stages for _, stages in files])
    return {stage: epochs[stages == stage] for stage in _STAGES}


def _with_band_powers(epochs: Floats, powers: Floats) -> Floats:
    """The epochs, each with a smooth gain over frequency, joined without a step."""
    size, edges = epochs.shape[1], np.array(_BAND_EDGES_HZ)
    hz = np.fft.rfftfreq(size, 1 / _RATE)
    inside = (hz >= edges[:-1, None]) & (hz < edges[1:, None])
    middles = np.log(_BAND_MIDDLES_HZ)
    spread = np.array([np.interp(np.log(hz + 1e-9), middles, row) for row in np.eye(len(middles))])
    spectra = np.fft.rfft(epochs - np.linspace(epochs[:, 0], epochs[:, -1], size).T)
    present, gains = 2 * np.abs(spectra / size) ** 2, np.zeros_like(powers)
    for _ in range(4):
        gains += 0.9 * np.log(powers / ((present * np.exp(gains @ spread)) @ inside.T + 1e-9))
    shaped = np.fft.irfft(spectra * np.exp(gains @ spread / 2) * (hz > 0.2))
    shaped -= shaped[:, :1]
    shaped[1:] += np.cumsum(shaped[:-1, -1])[:, None]
    return recorders.filtered(shaped.ravel(), _RATE, 1, 0.15, "high")
