"""How often a sample's 95% interval holds the value that scoring every epoch gives."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks.state import runs, sets
from idos.analysis.measures.agreement import STATES, TABLE_MEASURES, classes_of, confusion
from idos.analysis.validation.sampling import SAMPLE_SIZE, draw_sample, estimate
from idos.dsp.eeg.state.model import DEFAULT

DRAWS = 200
_NIGHT_EPOCHS = 900


def trials(states: Sequence[str], stages: Sequence[str]) -> Iterator[tuple[str, list[float]]]:
    """For each draw and measure: whether the interval held, its width, and the estimate's error."""
    table = confusion(classes_of(stages), np.array([STATES.index(state) for state in states]))
    whole = {name: float(measure(table)) for name, measure in TABLE_MEASURES.items()}
    for seed in range(DRAWS):
        found = estimate(draw_sample(states, seed=seed), dict(enumerate(stages))) or {}
        for name, (value, low, high) in found.items():
            if value is not None and low is not None and high is not None:
                held = low - 1e-9 <= whole[name] <= high + 1e-9
                yield name, [held, high - low, value - whole[name]]


def report(data: Path) -> None:
    nights = {
        case.path.stem: (runs.analysed(case, DEFAULT).called.tolist(), case.stages.tolist())
        for case in sets.scored(data)
        if len(case.stages) > SAMPLE_SIZE and "N2" in case.stages
    }
    print(f"{len(nights)} recordings, {DRAWS} samples of {SAMPLE_SIZE} epochs from each")
    _print_coverage("As they are", nights)
    # A sample is much of a short recording, which makes its task easier.
    repeated = {
        name: tuple(each * round(_NIGHT_EPOCHS / len(each)) for each in night)
        for name, night in nights.items()
    }
    _print_coverage("Each repeated to the length of a night", repeated)


def _print_coverage(title: str, nights: Mapping[str, Sequence[list[str]]]) -> None:
    rows: dict[str, dict[str, list[list[float]]]] = {name: {} for name in TABLE_MEASURES}
    for night, (states, stages) in nights.items():
        for name, row in trials(states, stages):
            rows[name].setdefault(night, []).append(row)
    print(title)
    for name, by_night in rows.items():
        held, width, error = np.vstack([*by_night.values()]).mean(axis=0)
        least, worst = min((np.mean(found, axis=0)[0], night) for night, found in by_night.items())
        print(
            f"  {name:18} held in {held:.1%} (least: {least:.1%}, {worst}), "
            f"mean width {width:.2f}, mean error {error:+.3f}"
        )
