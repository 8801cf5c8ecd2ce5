"""The suppression ratio: the share of the last 63 s in which the EEG was all but silent.

One flat stretch is a lead coming off. Several, between clean EEG, are burst suppression.
"""

import numpy as np

from ..core.arrays import Record, kernel, new_record
from .quality import FLAT, GOOD, is_dead

_WINDOW_SECONDS = 63


def new_suppression() -> Record:
    ring = np.zeros(_WINDOW_SECONDS)
    return new_record(
        seconds=0, shares=ring, flat=ring, onsets=ring, before=FLAT, sound_run=0, present=False
    )


@kernel
def suppression(
    past: Record, share: float, fault: int, recovering: bool, limits: Record
) -> tuple[float, bool]:
    """After one more second: the ratio (NaN without EEG), and whether it rules out sleep."""
    now = past.seconds % _WINDOW_SECONDS
    past.seconds += 1
    # An amplifier that a movement has saturated also goes flat for a while.
    onset = fault == FLAT and past.before == GOOD and past.sound_run >= 3 and not recovering
    past.before, past.sound_run = fault, past.sound_run + 1 if fault in (GOOD, FLAT) else 0
    past.onsets[now] = onset
    past.flat[now] = onset or (fault == FLAT and past.flat[now - 1] > 0)
    # White noise is `flat` too, and is no suppression unless it is also quiet.
    share = np.ceil(share) if past.flat[now] else 0.0 if is_dead(fault) else share
    past.shares[now] = 0.0 if recovering else share

    seconds = flat = onsets = 0.0
    for k in range(_WINDOW_SECONDS):
        while_flat = past.shares[k] * past.flat[k]
        seconds, flat = seconds + past.shares[k] - while_flat, flat + while_flat
        onsets += past.onsets[k]
    recurring = onsets >= limits.flat_stretches
    seconds += flat * recurring
    least = limits.suppression_ends if past.present else limits.suppression_begins
    past.present = seconds / _WINDOW_SECONDS > least
    if is_dead(fault) and not (recurring and past.flat[now] > 0):
        return np.nan, False
    return min(1.0, seconds / min(past.seconds, _WINDOW_SECONDS)), past.present
