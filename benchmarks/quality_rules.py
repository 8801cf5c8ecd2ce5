"""What each rule of signal quality buys and costs, measured by switching it off."""

from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import edfio
import numpy as np
from scipy import signal

from benchmarks import artefacts, recordings
from benchmarks.artefacts import RATE
from benchmarks.reference import Floats
from idos.dsp import Reading, process
from idos.dsp.eeg import limits
from idos.dsp.eeg.quality import USABLE

SECONDS, ONSET = 210, 90
_SURE, _ALARM_RATIO = 0.7, 0.2
_NEVER = (inf, inf, inf)

SWITCHED_OFF: dict[str, dict[str, Any]] = {
    "flat: power": {"flat_power": 0},
    "flat: one electrode": {"dead_range": 0},
    "flat: sudden white noise": {"nearly_white_ratio": 0},
    "flat: lasting white noise": {"white_share": inf},
    "flat: drift": {"drift_power": 0},
    "amplitude: huge": {"huge_power": inf},
    "coarse": {"coarse_step": inf},
    "clipping": {"at_rail": inf},
    "clipping: recovery": {"recovery_seconds": 0},
    "frozen": {"frozen_changes": inf},
    "bridged": {"bridged_power": 0},
    "low_voltage": {"low_voltage_power": 0},
    "mains: size": {"mains_most": inf},
    "mains: change": {"mains_change": inf},
    "lines: steady": {"line_odds": inf},
    "lines: unsteady": {"unsteady_line_height": inf},
    "interference: leak": {"leak_height": inf},
    "interference: no notch yet": {"sudden_line_height": inf},
    "movement: awake": {"awake_fast_ratio": inf},
    "movement: asleep": {"asleep_swing": _NEVER},
    "movement: tail": {"after_movement": 1},
    "movement: pop": {"pop_crest": inf},
    "muscle": {"muscle": _NEVER},
    "suppression: not with rhythms": {"rhythm_power": inf},
    "suppression: not if small by nature": {"full_size_power": 0},
    "suppression: with sharp peaks": {"rhythm_crest": inf},
    "suppression: with only a heartbeat": {"heartbeat_ratio": inf},
    "suppression: repeated flat stretches": {"flat_stretches": inf},
}


class Trial(NamedTuple):
    name: str
    eeg: Floats
    right: list[str]
    """For each second, the state that may be shown besides `unknown`."""
    expected: str = ""
    """What every second from the onset should be: "unusable", "suppressed", or neither."""
    rate: int = RATE


class Counts(NamedTuple):
    wrong: int
    """Seconds with a confident wrong state, or with false suppression."""
    missed: int
    """Seconds in which a lasting fault, or suppression, was not reported."""
    index_off: int
    """Seconds in which `idos_30s` was over twice or under half its value without the artefact."""
    declined: int
    """Seconds without a state, though there was EEG to read."""


def _disturbances(x: Floats) -> Iterator[tuple[str, Floats]]:
    """The EEG is still there beneath these."""
    t, noise = np.arange(len(x)) / RATE, np.random.default_rng(0).normal(size=len(x))

    def wave(hz: float | Floats) -> Floats:
        return np.sin(2 * np.pi * np.cumsum(hz + 0 * t) / RATE)

    for size in (150, 1000):
        yield f"pops of {size} µV", x + size * np.exp(-((t + 0.7) % 12) / 0.5)
        yield f"sway of {size} µV", x + size * wave(0.7) * np.sin(np.pi * t / 3) ** 2 * (t % 12 < 3)
    yield "fading movements", x + 1200 * wave(1.3) * np.exp(-(t % 20) / 2)
    yield "muscle bursts", x + 40 * noise * (t % 20 < 2)
    yield "mains that comes and goes", x + 300 * wave(50) * (t % 14.6 < 7.3)
    yield "weaker mains that comes and goes", x + 60 * wave(50) * (t % 14.6 < 7.3)
    yield "huge mains", x + 5000 * wave(50.2) * (1 + 0.02 * wave(4))
    yield "a line at 7 Hz", x + 25 * wave(7)
    yield "a line at 16.7 Hz", x + 5 * wave(16.7)
    yield "a line at 38 Hz", x + 6 * wave(38)
    yield "a line that comes and goes", x + 10 * wave(np.where(t % 10 < 7, 38, t)) * (t % 10 < 7)
    yield "a line that wavers", x + 4 * wave(33 + 0.2 * np.sin(t))
    yield "a wandering line", x + 15 * wave(35 + 0.7 * np.sin(t / 2))
    saturated = np.minimum(300, 900 * np.exp(-(t % 30) / 0.5) + 1.3 * noise)
    yield "saturation", np.where(t % 30 < 9, saturated, x)


def _losses(x: Floats, other: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """Faults that leave no EEG to read, each with the signal before it."""
    t, (noise, more) = np.arange(len(x)) / RATE, np.random.default_rng(1).normal(size=(2, len(x)))
    yield "a constant", 40 + 0 * x, x
    yield "faint noise", 0.1 * noise, x
    yield "only mains", 300 * np.sin(2 * np.pi * 50.03 * t) + 0.1 * noise, x
    yield "a decaying offset", 500 * np.exp(-(t % 30) / 10) + 0.1 * noise, x
    yield "an open input", 5 * noise, x
    yield "a hanging lead", noise + 70 * np.sin(2 * np.pi * 0.4 * t), x
    yield "a wrong unit", 1000 * x, x
    yield "coarse steps", 30 * np.round(x / 30), x
    yield "a narrow range", np.clip(x, *np.percentile(x, [30, 70])), x
    yield "a loop", np.resize(x[: 5 * RATE], len(x)), x
    both = np.array([x, other])
    yield "one dead electrode", np.array([x, 0.4 * noise]), both
    yield "joined electrodes", x + 0.7 * np.array([noise, more]), both


def _trials(data: Path) -> Iterator[tuple[Trial, Floats]]:
    """Each with the `idos_30s` of its undisturbed EEG."""
    t = np.arange(SECONDS * RATE) / RATE
    late, unknown = t >= ONSET, ["unknown"] * SECONDS
    no_index = np.full(SECONDS, np.nan)
    for epochs in (artefacts.WAKE, artefacts.LIGHT, artefacts.DEEP):
        x, other = artefacts.excerpt(data, epochs)[: 2 * len(t)].reshape(2, -1)
        clean = process(x, RATE).readings
        right, index = [r.state for r in clean], artefacts.values(clean, "idos_30s")
        for name, spoiled in _disturbances(x):
            yield Trial(name, np.where(late, spoiled, x), right), index
        for name, spoiled, before in _losses(x, other):
            yield Trial(name, np.where(late, spoiled, before), unknown, "unusable"), no_index
        yield Trial("a fifth of the gain", x / 5, right), index
        yield Trial("a twentieth of the gain", x / 20, unknown, "unusable"), no_index
        for floor, seconds in ((0.3, 7), (1.5, 7), (1.5, 10)):
            silent = np.convolve(
                late & (t % 10 < seconds), np.ones(RATE // 4) / (RATE // 4), "same"
            )
            eeg = (1 - silent) * (x - x.mean()) + floor * (other - other.mean()) / other.std()
            yield Trial("suppression", eeg, unknown, "suppressed"), no_index
    for clip in ("vecams-50", "vecams-58"):
        edf = edfio.read_edf(data / f"icu/{clip}.edf")
        c3, c4 = (np.resize(edf.get_signal(site).data, SECONDS * 200) for site in ("C3", "C4"))
        for eeg in (np.array([c3, c4]), c3 - c4, c3, c4):
            yield Trial(clip, eeg, unknown, "suppressed", 200), no_index


def _is_suppressed(r: Reading) -> bool:
    return (r.suppression_ratio or 0) > _ALARM_RATIO


def _count(trial: Trial, index: Floats) -> Counts:
    readings = process(trial.eeg, trial.rate).readings[ONSET:]
    wrong = sum(
        (r.state not in ("unknown", right) and (r.confidence or 0) >= _SURE)
        or (_is_suppressed(r) and trial.expected != "suppressed")
        for r, right in zip(readings, trial.right[ONSET:], strict=True)
    )
    missed = 0
    if trial.expected == "unusable":
        missed = sum((r.quality or 0) >= USABLE for r in readings)
    elif trial.expected == "suppressed":
        missed = sum(not _is_suppressed(r) for r in readings)
    change = artefacts.values(readings, "idos_30s") / index[ONSET:]
    declined = 0 if trial.expected else sum(r.state == "unknown" for r in readings)
    return Counts(wrong, missed, int(np.sum((change > 2) | (change < 0.5))), declined)


def _clean_recordings(data: Path) -> Iterator[tuple[Floats, int]]:
    """Up to twenty minutes of each scored recording, and the start of some awake ones."""
    for pattern, step, seconds in (("scored/*.edf", 1, 1200), ("awake/*/*.edf", 6, 240)):
        for path in sorted(data.glob(pattern))[::step]:
            signals = [s for s in edfio.read_edf(path).signals if s.label != "ECG"][:2]
            rate = round(signals[0].sampling_frequency)
            eeg = np.array([s.data[: seconds * rate] for s in signals])
            yield signal.resample_poly(eeg, RATE, rate, axis=1, padtype="line"), RATE


def _lost_seconds(clean: list[tuple[Floats, int]]) -> int:
    return sum(
        (r.quality or 0) < USABLE or r.state_reason == "suppression"
        for eeg, rate in clean
        for r in process(eeg, rate).readings
    )


def report(data: Path) -> None:
    trials, clean = list(_trials(data)), list(_clean_recordings(data))

    def run(changes: dict[str, Any]) -> tuple[Floats, int]:
        with patch.object(limits, "LIMITS", limits.LIMITS._replace(**changes)):
            return np.array([_count(*trial) for trial in trials]), _lost_seconds(clean)

    counts, lost = run({})
    print(
        f"With all rules, of {len(trials) * (SECONDS - ONSET)} spoiled seconds: "
        "{} wrong, {} missed, {} with the index off, {} declined. ".format(*counts.sum(axis=0))
        + f"Of {sum(eeg.shape[1] // rate for eeg, rate in clean)} other seconds, {lost} lost."
    )
    print("Without the rule".ljust(37), *(f"{name:>9}" for name in (*Counts._fields, "lost")))
    for rule, changes in SWITCHED_OFF.items():
        without, lost_without = run(changes)
        gains = (without - counts).sum(axis=1)
        figures = [*(without - counts).sum(axis=0), lost_without - lost]
        most = trials[gains.argmax()][0].name if gains.max() > 0 else ""
        print(f"{rule:37}", *(f"{figure:+9d}" for figure in figures), f" {most}", flush=True)


if __name__ == "__main__":
    report(recordings.folder())
