"""The suppression ratio: the share of the last 63 s in which the EEG was all but silent.

One flat stretch is a lead coming off. Several, between clean EEG, are burst suppression.
"""

import numpy as np

from ..core.arrays import Record, kernel, new_record
from .quality import FLAT, GOOD, is_dead

_WINDOW_SECONDS = 63
_ENTER, _LEAVE = 0.15, 0.05


def new_suppression() -> Record:
    ring = np.zeros(_WINDOW_SECONDS)
    return new_record(
        seconds=0, shares=ring, flat=ring, onsets=ring, before=FLAT, sound_run=0, present=False
    )


@kernel
def suppression(past: Record, share: float, fault: int, recovering: bool) -> tuple[float, bool]:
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

    recent = seconds = flat = onsets = 0.0
    for ago in range(_WINDOW_SECONDS - 1, -1, -1):
        at = now - ago
        while_flat = past.shares[at] * past.flat[at]
        seconds, flat = seconds + past.shares[at] - while_flat, flat + while_flat
        recent += (past.shares[at] - while_flat) * (ago < 5)
        onsets += past.onsets[at]
    recurring = onsets > 1
    seconds += flat * recurring
    past.present = seconds / _WINDOW_SECONDS > (_LEAVE if past.present else _ENTER) or recent > 3.5
    if is_dead(fault) and not (recurring and past.flat[now] > 0):
        return np.nan, False
    return min(1.0, seconds / min(past.seconds, _WINDOW_SECONDS)), past.present
