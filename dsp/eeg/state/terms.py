"""What goes into the live state, and what comes out."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..bands import MAX_VIEWS
from ..quality import FAULTS, Fault
from ..spindles import BURST_BANDS
from ..waveform import MEASURE_COUNT
from .levels import LEVEL_COUNT

State = Literal["wake", "sleep", "deep", "unknown"]
Sedation = Literal["sedated", "paralysed"]
Withheld = Sedation | Literal["too_fast"]
"""Reasons for giving no state that the EEG itself does not show."""
Pattern = Literal["rhythmic_pattern", "slowed", "test_signal"]
StateReason = (
    Fault
    | Withheld
    | Pattern
    | Literal["warming_up", "suppression", "filtered", "no_eeg", "blinded"]
)
Observed = Literal["awake", "asleep"]
Basis = Literal["default", "patient", "thresholds"]
ObservationNote = Literal["needs_awake", "needs_asleep", "alike", "unusable"]

# In a kernel, a state or a reason is its place in these. A fault keeps its number.
STATES: tuple[State, ...] = ("unknown", "wake", "sleep", "deep")
UNKNOWN, WAKE, SLEEP, DEEP = range(len(STATES))
REASONS: tuple[StateReason | None, ...] = (
    *FAULTS,
    *("rhythmic_pattern", "slowed", "test_signal", "warming_up", "suppression", "filtered"),
    *("too_fast", "sedated", "paralysed"),
)
NO_REASON = 0
RHYTHMIC, SLOWED, TEST_SIGNAL, WARMING_UP, SUPPRESSION, FILTERED, TOO_FAST, *_ = range(
    len(FAULTS), len(REASONS)
)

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


EVIDENCE = np.dtype(
    [
        ("levels", float, LEVEL_COUNT),  # NaN where there is no clean spectrum
        ("muscle", float),  # log10 of the power in 30-45 Hz; NaN without EEG
        ("swing", float),  # log10 of the range in 1-12 Hz
        ("views", np.int64),
        ("spindles", float, (MAX_VIEWS, BURST_BANDS)),
        ("waveforms", float, (MAX_VIEWS, MEASURE_COUNT)),  # NaN unless the second ends a window
        ("idos_clean", float),
        ("fault", np.int64),  # why the second is unusable, if it is
        ("restless", bool),  # an artefact that is full of muscle activity
        ("suppressed", bool),
        ("newly_removed", bool),  # a line or heartbeat is gone from now on, and was there before
    ],
    align=True,
)
"""What the tracker is told of one second. It depends on no model and no setting."""
