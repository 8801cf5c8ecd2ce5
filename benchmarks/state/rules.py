"""What each hand-made rule of the state buys and costs, measured by switching it off."""

import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import signal

from benchmarks import artefacts
from benchmarks.artefacts import RATE
from benchmarks.reference import Floats
from benchmarks.state import runs, sets
from idos.dsp import Processor
from idos.dsp.eeg import limits
from idos.dsp.eeg.state.model import Model

SWITCHED_OFF: dict[str, dict[str, Any]] = {
    "first seconds": {"first_seconds": 1},
    "too little usable EEG": {"least_usable_seconds": 0},
    "no clean spectrum": {"stale_seconds": inf},
    "history starts after cleaning": {"short_history_seconds": 0},
    "no EEG for some seconds": {"dead_seconds": inf},
    "wait after a loss": {"reopening_seconds": 0},
    "sleep needs clean EEG": {"sleep_usable_share": 0},
    "test signal: repeats": {"exact_repetition": inf},
    "test signal: fast tone": {"pure_tone": inf},
    "low-pass that is not stated": {"steepest_fall": inf},
    "patterns: not in large movements": {"movement_swing": inf},
    "patterns: not in flat EEG": {"dead_window_share": inf},
    "rhythmic: margin at first": {"rhythm_margin": 0},
    "rhythmic: not from a line": {"windows_kept_at_new_line": 1e9},
    "slowed: also if it looks awake": {"clearly_slowed": inf},
    "slowed: less so after normal EEG": {"trust": 0},
}
_SECONDS, _ONSET = 240, 120


class Trial(NamedTuple):
    eeg: Floats
    rate: int
    right: Sequence[str]
    """For each second, the state that may be shown besides `unknown`. Empty if any may."""
    is_pattern: bool = False
    person: str = "ucddb018"


def _spoiled(x: Floats, state: str) -> Iterator[Trial]:
    t, rng = np.arange(len(x)) / RATE, np.random.default_rng(0)
    late, noise, right = t >= _ONSET, rng.normal(size=len(x)), [state] * _SECONDS
    until_onset = right[:_ONSET] + ["unknown"] * (_SECONDS - _ONSET)
    for lost in (0.1 * noise, np.where(t % 9 < 7, 0.1 * noise, x), 60 * noise):
        yield Trial(np.where(late, lost, x), RATE, until_onset)
    for wave in (signal.square(2 * np.pi * 2.3 * t), *np.sin(2 * np.pi * np.outer([10, 31], t))):
        yield Trial(50 * wave + 1.3 * noise, RATE, ["unknown"] * _SECONDS)
    for hz in (12, 15, 20, 24):
        yield Trial(signal.sosfiltfilt(signal.butter(4, hz, fs=RATE, output="sos"), x), RATE, right)
    for share in (0.15, 0.5):
        gaps = (rng.random(len(x) // 8) < share).repeat(8)
        yield Trial(np.where(gaps, 0, x + 80), RATE, right)
    yield Trial(np.where(t % 3 < 1, np.nan, x), RATE, right)
    yield Trial(np.where(late & (t % 2 < 1), np.nan, x), RATE, until_onset)
    for every in (5, 12):
        yield Trial(x + late * 2000 * np.sin(2 * np.pi * t) * (t % every < 3), RATE, right)
    yield Trial(x + 40 * np.sin(2 * np.pi * 5.6 * t), RATE, right)
    yield Trial(x + 90 * np.exp(-0.5 * ((t % 0.91 - 0.4) / 0.012) ** 2), RATE, right)


def _trials(data: Path, folder: Path) -> Iterator[Trial]:
    spans = {"wake": artefacts.WAKE, "sleep": artefacts.LIGHT, "deep": artefacts.DEEP}
    for state, epochs in spans.items():
        yield from _spoiled(artefacts.excerpt(data, epochs)[: _SECONDS * RATE], state)
    for case in sets.icu(data, folder, ["", "C3 against the far temple"]):
        if case.kind in ("discharges", "rhythmic delta", "slowing") and not case.set_aside:
            yield Trial(*case.eeg(), ["wake"] * sets.CLIP_SECONDS, True, case.person)
    for case in [*sets.scored(data), *[*sets.awake(data)][::2]]:
        if not case.set_aside:
            leads, rate = case.eeg()
            yield Trial(
                leads[:, : 3600 * rate],
                rate,
                runs.truth_of(case.stages).repeat(30).tolist(),
                False,
                case.person,
            )


def _counts(trial: Trial, model: Model) -> tuple[int, ...]:
    readings = Processor(trial.rate, model=model).feed(trial.eeg).readings[: len(trial.right)]
    shown = np.array([r.state_reason or r.state for r in readings])
    states, right = np.array([r.state for r in readings]), np.array(trial.right[: len(readings)])
    known, unknown = states != "unknown", (states == "unknown") & (right != "unknown")
    wrong = known & (states != right) & np.array([(r.confidence or 0) >= 0.7 for r in readings])
    rhythmic = np.sum(shown == "rhythmic_pattern")
    changes = np.sum(known[1:] != known[:-1])
    if trial.is_pattern:
        return (
            0,
            np.isin(states, runs.ASLEEP).sum(),
            np.sum(states == "wake"),
            rhythmic,
            0,
            0,
            changes,
        )
    return (
        np.sum(wrong & (right != "")),
        0,
        0,
        0,
        rhythmic,
        np.sum(unknown & (right != "")),
        changes,
    )


def _totals(trials: Sequence[Trial], models: dict[str, Model], changes: dict[str, Any]) -> Floats:
    with patch.object(limits, "STATE_LIMITS", limits.STATE_LIMITS._replace(**changes)):
        return np.sum([_counts(trial, models[trial.person]) for trial in trials], axis=0)


def report(data: Path, models: dict[str, Model]) -> None:
    """`models` has one for each person, fitted without them."""
    with tempfile.TemporaryDirectory() as scratch:
        trials = list(_trials(data, Path(scratch)))
    settings = [{}, *SWITCHED_OFF.values()]
    usual, *others = sets.in_parallel(partial(_totals, trials, models), settings)
    columns = (
        "wrong",
        "ill: sleep",
        "ill: wake",
        "ill: found",
        "false found",
        "declined",
        "flickers",
    )
    print(f"{'Seconds':34}", *(f"{name:>11}" for name in columns))
    print(f"{'With all rules':34}", *(f"{count:11}" for count in usual))
    for rule, counts in zip(SWITCHED_OFF, others, strict=True):
        print(f"{rule:34}", *(f"{change:+11}" for change in counts - usual))
