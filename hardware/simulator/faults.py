"""Scripted faults, and patterns of illness, for the simulated patient."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.source import Samples, SourceError
from . import patterns as sim_patterns

KINDS = (
    *("lead_off", "ecg_off", "movement", "mains", "mains60", "dropout"),
    *("heartbeat", "zeros", "test_signal", "railway", "wandering_line", "frozen", "bridged"),
    *sim_patterns.KINDS,
)
_PACKET_SAMPLES, _LOOP_SAMPLES = 8, 32
_C3, _C4, _ECG = range(3)


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str
    start: float
    end: float


def parse_faults(text: str) -> list[Fault]:
    faults = []
    for item in filter(None, text.split(",")):
        match = re.fullmatch(r"(\w+)@(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)", item.strip().lower())
        if not match or match[1] not in KINDS or float(match[2]) >= float(match[3]):
            raise SourceError(
                f"a fault is KIND@START-END in seconds, as in lead_off@600-660, with KIND one of "
                f"{', '.join(KINDS)}; not {item!r}"
            )
        faults.append(Fault(match[1], float(match[2]), float(match[3])))
    return faults


def is_ill(faults: Sequence[Fault], t: Samples) -> bool:
    """Whether the EEG has a pattern of illness at any of these times."""
    return any(f.kind in sim_patterns.KINDS and f.start <= t[-1] and f.end > t[0] for f in faults)


def apply_faults(
    faults: Sequence[Fault], rows: Samples, t: Samples, rng: np.random.Generator
) -> None:
    """Spoil the rows C3, C4 and ECG in place. `t` is the time of each column."""
    for fault in faults:
        during = (t >= fault.start) & (t < fault.end)
        since = t[during] - fault.start
        if not len(since):
            continue
        match fault.kind:
            case "lead_off":
                rows[[_C3, _C4]] = np.where(during, rng.normal(0, 0.05, (2, len(t))), rows[:2])
            case "ecg_off":
                rows[_ECG, during] = 0
            case "movement":
                sway = np.sin(2 * np.pi * 0.8 * since) + 0.4 * np.sin(2 * np.pi * 1.9 * since)
                edges = np.minimum(1, 4 * np.minimum(since, fault.end - fault.start - since))
                swing = edges * (1400 * sway + rng.normal(0, 40, len(since)))
                rows[:, during] += np.outer([1, -0.1, 0.4], swing)
            case "mains" | "mains60":
                hz = 59.9 if fault.kind == "mains60" else 49.9
                rows[:, during] += np.outer([150, 30, 100], np.sin(2 * np.pi * hz * since))
            case "dropout":
                rows[:, during] = np.nan
            case "heartbeat":
                rows[:_ECG, during] += np.outer([0.06, -0.02], rows[_ECG, during])
            case "zeros":
                lost = np.repeat(rng.random(len(t) // _PACKET_SAMPLES) < 0.02, _PACKET_SAMPLES)
                rows[:_ECG, during & lost] = 0
            case "railway":
                rows[:_ECG, during] += np.outer([12, 4], np.sin(2 * np.pi * 16.7 * since))
            case "wandering_line":
                cycles = 35 * since + 1.4 * np.sin(since / 2)
                rows[:_ECG, during] += np.outer([40, 10], np.sin(2 * np.pi * cycles))
            case "frozen":
                loop = rows[:_ECG, during][:, :_LOOP_SAMPLES]
                rows[:_ECG, during] = loop[:, np.arange(len(since)) % loop.shape[1]]
            case "bridged":
                rows[_C4, during] = rows[_C3, during] + rng.normal(0, 0.3, len(since))
            case "test_signal":
                square = np.outer([50, -50], np.sign(np.sin(2 * np.pi * since)))
                rows[:_ECG, during] = square + rng.normal(0, 1, square.shape)
            case _:
                rows[:_ECG, during] += sim_patterns.pattern(fault.kind, since)
