"""What the default model is fitted on: each recording's features, and those of altered copies."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.reference import Floats
from benchmarks.state import band_powers, recorders, sets, sleepers
from benchmarks.state.sequences import Steps, evidence_of, follow
from benchmarks.state.sets import Case
from idos.dsp.core.arrays import Record
from idos.dsp.logged import EpochFeatures
from idos.hardware.simulator import patient, patterns
from idos.hardware.simulator.faults import Fault

BAND_POWERS, SIMULATED, LIGHTENED = "band powers", "simulated", "lightened"
ADDED_BLINKS, ADDED_DISCHARGES = "added blinks", "added discharges"
_COPIES = {"apnoea": 30, "excerpt": 40, "night": 70, "wake-deep": 14}
"""Light sleep and REM are scarce, so the sets that have them get most."""
_OTHER_COPIES, _COPY_EPOCHS = 3, 110
_ONE_STATE_SHARE = 0.25
"""So many copies keep only wake or only sleep. Else a patient who has been awake all day would
seem asleep whenever they are calmer than before."""
_AWAKENED_SHARE = 0.35
"""So many get sudden awakenings. Else the minutes of sleep before one would delay it."""
_LIGHTENED_SHARE, _LIGHTENED_LEAST_EPOCHS = 0.5, 25
"""Of the copies with so much N2 and N3. Those of people who have no light sleep get three each."""
_ADDED_EPOCHS = 7
_SETTLED_EPOCHS = 2
_SIMULATED_PATIENTS = 60


class Example(NamedTuple):
    kind: str
    people: tuple[str, ...]
    """Whose EEG or band powers are in it. It is weighed as the first one's."""
    steps: Steps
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
    found = [_example(case.kind, (case.person,), evidence_of(leads, rate), case.stages)]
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
            kept = sleepers.with_awakenings(kept, case.stages, rng)
        if len(kept) > 1 and (is_clip or (case.stages[kept] != "?").mean() > 0.5):
            part = epochs[:, kept].reshape(len(leads), -1)
            if len(part) == 2 and not is_clip:  # the derivation, or an electrode against its ear
                part = part[:1] - part[1:] if number % 2 else part[number // 2 % 2][None]
            found += _copies(case.kind, (case.person,), part, rate, case.stages[kept], rng)
    return [*found, *_with_additions(case, epochs[0], rate, np.random.default_rng([seed, 0, 2]))]


def _with_additions(
    case: Case, epochs: Floats, rate: int, rng: recorders.Random
) -> Iterator[Example]:
    """Blinks in wake, and discharges in slow EEG. Else one would be taken for the other."""
    slow = case.kind in ("apnoea", "night", "slowing", "mild slowing") and not case.variant
    blinks = ADDED_BLINKS, recorders.forehead, "W", 5 if case.kind in sets.SCORED else 2
    discharges = ADDED_DISCHARGES, recorders.discharges, "?", 15 if slow else 0
    for kind, addition, stage, count in (blinks, discharges):
        usable = epochs[(case.stages == "W") == (stage == "W")]
        for _ in range(count if len(usable) >= _ADDED_EPOCHS else 0):
            part = usable[rng.integers(len(usable) - _ADDED_EPOCHS + 1) :][:_ADDED_EPOCHS]
            copy = recorders.altered(part.reshape(1, -1), rate, np.zeros(1, bool), rng)
            eeg = rng.uniform(0.6, 1) * copy.leads
            evidence = evidence_of(eeg + addition(eeg[0], copy.rate, rng), copy.rate)
            yield _example(kind, (case.person,), evidence, np.full(len(evidence) // 30, stage))


def _copies(
    kind: str,
    people: tuple[str, ...],
    leads: Floats,
    rate: int,
    stages: NDArray[np.str_],
    rng: recorders.Random,
) -> list[Example]:
    """The EEG by another recorder, and as other sleepers would give that."""
    copy = recorders.altered(leads, rate, stages == "W", rng)
    ends = 30.0 * np.arange(1, copy.leads.shape[1] // copy.rate // 30 + 1)
    # At another speed the epochs no longer line up. One counts if its last 20 s had one stage.
    early, late = (stages[((ends - ago) * copy.speed // 30).astype(int)] for ago in (20, 2))
    evidence, stages = evidence_of(copy.leads, copy.rate), np.where(early == late, late, "?")
    found = [_example(kind, people, evidence, stages, has_patterns=not copy.has_pulse)]
    if kind in (*sets.SCORED, BAND_POWERS):
        varied = sleepers.varied(evidence, stages, rng)
        found.append(_example(kind, people, *varied, has_patterns=False))
    if kind in sets.SCORED and np.isin(stages, ("N2", "N3")).sum() >= _LIGHTENED_LEAST_EPOCHS:
        for _ in range(3 if kind == "wake-deep" else int(rng.random() < _LIGHTENED_SHARE)):
            lighter = sleepers.lightened(evidence, stages, rng)
            found.append(_example(LIGHTENED, people, *lighter, has_patterns=False))
    return found


def _example(
    kind: str,
    people: tuple[str, ...],
    evidence: Record,
    stages: NDArray[np.str_],
    *,
    has_patterns: bool = True,
) -> Example:
    steps, epochs = follow(evidence, stages)
    groups = stages.tolist() if kind in sets.SCORED else [kind] * len(stages)
    if kind == "excerpt":  # its wake is from the forehead
        groups = ["blinks" if group == "W" else group for group in groups]
    rows = _patterns(epochs, groups) if has_patterns and kind != BAND_POWERS else {}
    return Example(kind, people, steps, rows)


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
    order = rng.permutation(band_powers.STAGES)
    script = [(str(stage), float(rng.integers(3, 10))) for stage in order]
    seconds = 60 * sum(minutes for _, minutes in script)
    simulated = patient.SimulatedPatient(1000 + seed, script, seconds=seconds)
    leads = np.hstack([eeg for eeg, _ in simulated.pieces()])
    stages = np.array(list(islice(simulated.stages(), int(seconds) // 30)))
    found = [_example(SIMULATED, (SIMULATED,), evidence_of(leads, patient.RATE), stages)]

    # Textbook patterns. Few of the clips have one so clear on the central electrodes.
    pattern = patterns.KINDS[seed % len(patterns.KINDS)]
    ill = patient.SimulatedPatient(1000 + seed, script, [Fault(pattern, 0, 240)], 240)
    leads, unscored = np.hstack([eeg for eeg, _ in ill.pieces()]), np.full(8, "?")
    kind = "simulated slowing" if pattern == "slowing" else "simulated rhythm"
    found.append(_example(kind, (SIMULATED,), evidence_of(leads, patient.RATE), unscored))
    return [*found, *_copies(kind, (SIMULATED,), leads, patient.RATE, unscored, rng)]


def _of_band_powers(path: Path, donors: Sequence[Case], seed: int) -> list[Example]:
    parts = band_powers.parts(path, donors, seed)
    return [example for part in parts for example in _copies(BAND_POWERS, *part)]
