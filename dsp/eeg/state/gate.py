"""Whether the last minute holds enough EEG to say anything."""

from ...core.arrays import Floats, Record, kernel, new_record
from ..quality import GOOD, is_dead
from .terms import NO_REASON, SUPPRESSION

FIRST_SECONDS = 15
"""The usable signal that a first state needs."""
REMEMBERED_SECONDS = 60
_RECENT_SECONDS = 30
_DEAD_SECONDS = 6
_REOPENING_SECONDS = 5


def new_gate() -> Record:
    """It is `lost` when so little was usable that the past says nothing about the present."""
    return new_record(closed=NO_REASON, dead=0, good_run=0, usable_share=1.0, lost=False)


@kernel
def check_signal(gate: Record, faults: Floats, suppressed: bool, awake: bool) -> int:
    """The reason for giving no state. The last of the remembered `faults` is this second's."""
    usable = recently_usable = newest_fault = 0
    for k in range(len(faults)):
        usable += faults[k] == GOOD
        recently_usable += faults[k] == GOOD and len(faults) - k <= _RECENT_SECONDS
        newest_fault = int(faults[k]) or newest_fault
    fault = int(faults[-1])
    gate.usable_share = recently_usable / min(len(faults), _RECENT_SECONDS)
    gate.lost = len(faults) > FIRST_SECONDS and usable < 5
    gate.dead = gate.dead + 1 if is_dead(fault) else 0
    gate.good_run = 0 if is_dead(fault) or suppressed else gate.good_run + 1
    # Movement is part of being awake. A claim of sleep needs a mostly clean signal.
    least = 0.0 if awake else 0.7 if gate.closed else 0.5
    if gate.dead >= _DEAD_SECONDS or (gate.dead and gate.lost):
        gate.closed = fault
    elif suppressed:
        gate.closed = SUPPRESSION
    elif gate.lost or gate.usable_share < least:
        gate.closed = fault or gate.closed or newest_fault
    elif gate.good_run >= _REOPENING_SECONDS:
        gate.closed = NO_REASON
    return gate.closed
