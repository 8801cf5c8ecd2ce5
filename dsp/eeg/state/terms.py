"""What goes into the live state, and what comes out."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..quality import Fault
from ..waveform import Waveform

State = Literal["wake", "sleep", "deep", "unknown"]
Sedation = Literal["sedated", "paralysed"]
Withheld = Sedation | Literal["too_fast"]
"""Reasons for giving no state that the EEG itself does not show."""
Pattern = Literal["rhythmic_pattern", "slowed", "test_signal"]
StateReason = (
    Fault | Withheld | Pattern | Literal["warming_up", "suppression", "filtered", "no_eeg"]
)
Observed = Literal["awake", "asleep"]
Basis = Literal["default", "patient", "thresholds"]
ObservationNote = Literal["needs_awake", "needs_asleep", "alike", "unusable"]

_OBSERVATION_VALID_SECONDS = 86400
"""An ICU patient's EEG changes from day to day."""


@dataclass(frozen=True, slots=True)
class Thresholds:
    """The paper's mode: wake above one IDOS value and deep below another."""

    wake: float
    deep: float

    def __post_init__(self) -> None:
        if not 0 < self.deep < self.wake < math.inf:
            raise ValueError(
                "thresholds are two positive IDOS values, wake above deep, such as 0.03 and 0.003; "
                f"not {self.wake:g} and {self.deep:g}"
            )


def parse_thresholds(text: str) -> Thresholds:
    try:
        wake, deep = map(float, text.split(","))
    except ValueError:
        raise ValueError(f"write two IDOS values, as in 0.03,0.003; not {text!r}") from None
    return Thresholds(wake, deep)


@dataclass(frozen=True, slots=True)
class Observation:
    """What someone saw at the bedside, `t` whole seconds after the start.

    It counts for the readings after `t`, for a day or up to `withdrawn_t` if it was taken back.
    """

    t: int
    observed: Observed
    withdrawn_t: int | None = None

    def __post_init__(self) -> None:
        if self.observed not in ("awake", "asleep"):
            raise ValueError(f"observed is awake or asleep, not {self.observed!r}")
        if not (self.t >= 0 and self.t % 1 == 0):
            raise ValueError(f"t is a whole number of seconds from the start, not {self.t!r}")
        object.__setattr__(self, "t", int(self.t))
        if self.withdrawn_t is not None:
            if not self.t <= self.withdrawn_t < math.inf:
                raise ValueError(f"withdrawn_t is {self.t} or later, not {self.withdrawn_t!r}")
            object.__setattr__(self, "withdrawn_t", int(self.withdrawn_t))

    @property
    def end_t(self) -> int:
        expiry = self.t + _OBSERVATION_VALID_SECONDS
        return expiry if self.withdrawn_t is None else min(expiry, self.withdrawn_t)


class Evidence(NamedTuple):
    """One second. It depends on no model and no setting."""

    levels: list[float]
    """As depth.levels gives them; NaN where there is no clean spectrum."""
    spindles: list[list[float]]
    """For each view, as SpindleDetector gives them."""
    waveforms: list[Waveform] | None = None
    """For each view, in the seconds that end a window."""
    fault: Fault | None = None
    """Why the second is unusable, if it is."""
    restless: bool = False
    """An artefact that is full of muscle activity."""
    suppressed: bool = False
    idos_clean: float | None = None


class StateEstimate(NamedTuple):
    state: State
    confidence: float | None = None
    reason: StateReason | None = None
    drowsy: bool = False
