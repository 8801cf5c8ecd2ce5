"""What the processor gives. None is a value that cannot be given. See docs/messages.md."""

import math
from dataclasses import dataclass, field
from typing import Literal

EPOCH_SECONDS = 30

IdosStatus = Literal["ok", "warming_up", "missing", "flat", "no_eeg"]


@dataclass(slots=True, kw_only=True)
class Reading:
    """One second of signal. `t` is its end, in seconds from the start; powers are in µV²."""

    t: int
    idos: float | None = None
    idos_status: IdosStatus = "no_eeg"
    window_s: int = 0
    delta: float | None = None
    theta: float | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    rel_delta: float | None = None
    rel_theta: float | None = None
    rel_alpha: float | None = None
    rel_beta: float | None = None
    rel_gamma: float | None = None


@dataclass(slots=True, kw_only=True)
class Epoch:
    """Thirty seconds from `t`, as known at their end."""

    epoch: int
    t: int
    idos: float | None = None
    missing_s: int = 0
    spectrum_db: list[float] | None = None


@dataclass(slots=True, kw_only=True)
class Output:
    readings: list[Reading] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)


def known(value: float) -> float | None:
    return value if math.isfinite(value) else None
