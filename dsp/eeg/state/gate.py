"""Whether the last minute holds enough EEG to say anything, and the whole of its bandwidth."""

from ...core.arrays import Floats, Record, kernel, new_record
from ..quality import GOOD, INTERFERENCE, MISSING, is_dead
from .levels import DELTA_THETA, HIGHEST_FAST_BIN, NEAR_29_HZ, SIGMA
from .terms import NO_REASON, SUPPRESSION, WARMING_UP

REMEMBERED_SECONDS = 60
_RECENT_SECONDS = 30


def new_gate() -> Record:
    """It is `lost` when so little was usable that the past says nothing about the present."""
    return new_record(closed=NO_REASON, dead=0, good_run=0, lost=False)


@kernel
def check_signal(
    gate: Record, limits: Record, faults: Floats, suppressed: bool, awake: bool
) -> int:
    """The reason for giving no state. The last of the remembered `faults` is this second's."""
    usable = recently_usable = newest_fault = 0
    for k in range(len(faults)):
        usable += faults[k] == GOOD
        recently_usable += faults[k] == GOOD and len(faults) - k <= _RECENT_SECONDS
        newest_fault = int(faults[k]) or newest_fault
    fault, usable_share = int(faults[-1]), recently_usable / min(len(faults), _RECENT_SECONDS)
    gate.lost = len(faults) > limits.first_seconds and usable < limits.least_usable_seconds
    gate.dead = gate.dead + 1 if is_dead(fault) else 0
    gate.good_run = 0 if is_dead(fault) or suppressed else gate.good_run + 1
    # Movement is part of being awake, but a machine's line only looks like it.
    restless = awake and newest_fault != INTERFERENCE
    if gate.dead >= limits.dead_seconds or (gate.dead and gate.lost):
        gate.closed = fault
    elif suppressed:
        gate.closed = SUPPRESSION
    elif gate.lost or (usable_share < limits.sleep_usable_share and not restless):
        gate.closed = fault or gate.closed or newest_fault
    elif gate.good_run >= limits.reopening_seconds:
        gate.closed = NO_REASON
    if gate.closed == MISSING and fault != MISSING:  # samples are arriving again
        return fault or WARMING_UP
    return gate.closed


@kernel
def lacks_beta(levels: Floats, limits: Record) -> bool:
    """Whether the spectrum shows a low-pass far under 28 Hz."""
    return levels[SIGMA] - levels[NEAR_29_HZ] > limits.steepest_fall


@kernel
def is_pure_tone(levels: Floats, limits: Record) -> bool:
    return levels[HIGHEST_FAST_BIN] - levels[DELTA_THETA] > limits.pure_tone
