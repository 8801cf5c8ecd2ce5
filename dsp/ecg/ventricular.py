"""Recognising ventricular beats that recur, as in bigeminy.

Such a beat is early and wide, so it has little power in the QRS band and looks like noise or a T
wave. But noise does not come back with the same shape at the same delay. And a T wave is blunt,
comes soon after its beat, and has no T wave of its own.
"""

import numpy as np

from ..core.arrays import Floats, Record, copy, dot, kernel, new_record
from .qrs import mean_level, swing

_MIN_COUPLING_SECONDS, _MAX_COUPLING_SECONDS = 0.32, 1.7
"""The longest is for a small normal beat, in the pause after a large ventricular one."""
_MIN_SIZE, _MIN_CLEARNESS = 0.06, 2.5
_P_WAVE_SECONDS, _P_WAVE_SWING = 0.32, 0.25
"""A P wave has a beat this soon after it or, if it is blocked, at most this share of its swing."""
_BLUNT, _SHARP = 0.11, 0.18
"""Of a wave's height in the QRS band over its swing. Most T waves are blunt."""
_BLUNT_T_WAVE_SECONDS, _T_WAVE_SECONDS, _SHARP_T_WAVE_SECONDS = 0.6, 0.46, 0.42
_OWN_T_WAVE_SECONDS, _OWN_T_WAVE_SHARE = 0.6, 0.1
_SAME_COUPLING_SECONDS, _SAME_SHAPE = 0.08, 0.9
_MEMORY_SECONDS, _MAX_REPEATS = 20, 3


def new_memory() -> Record:
    """Of the last wave that looked like a ventricular beat."""
    return new_record(t=-np.inf, coupling=0.0, repeats=0)


@kernel
def looks_ventricular(
    r: Record, window: Floats, t: float, height: float, until_next: float
) -> bool:
    """`r` is the detector's rhythm, and `until_next` the time to the next larger candidate."""
    coupling = t - r.last_t
    if not _MIN_COUPLING_SECONDS < coupling < _MAX_COUPLING_SECONDS or until_next < _P_WAVE_SECONDS:
        return False
    if height < max(_MIN_SIZE * r.usual_height, _MIN_CLEARNESS * r.noise):
        return False
    size = swing(window, r.now, t)
    steepness = height / (size + 1e-9)
    if coupling > _latest_t_wave(steepness) and size > _P_WAVE_SWING * r.last_swing:
        return True
    if steepness < _BLUNT and coupling < _T_WAVE_SECONDS:
        return False
    least = _OWN_T_WAVE_SHARE * max(size, 0.6 * r.last_swing)
    return until_next > _OWN_T_WAVE_SECONDS and _own_t_wave(window, r.now, t, r.last_t) > least


@kernel
def _latest_t_wave(steepness: float) -> float:
    """In seconds after its beat. A late T wave is a broad one."""
    if steepness < _BLUNT:
        return _BLUNT_T_WAVE_SECONDS
    return _T_WAVE_SECONDS if steepness < _SHARP else _SHARP_T_WAVE_SECONDS


@kernel
def _own_t_wave(window: Floats, now: int, t: float, last_beat: float) -> float:
    """How far the signal goes to the other side after the wave at `t`, before it returns.

    Breathing or the next P wave may move a baseline. So it is measured from two later points, and
    from the line to each from before the last beat, and the least of the four counts.
    """
    start = last_beat - 0.12
    before, largest = mean_level(window, now, start), 0.0
    side = np.sign(mean_level(window, now, t + 0.02) - mean_level(window, now, t + 0.48))
    for delay in (0.18, 0.24, 0.3):
        level, least = mean_level(window, now, t + delay), np.inf
        for end in (t + 0.48, t + 0.58):
            after = mean_level(window, now, end)
            on_line = before + (after - before) * (t + delay - start) / (end - start)
            least = min(least, side * (after - level), side * (on_line - level))
        largest = max(largest, least)
    return largest


@kernel
def recurs(last: Record, t: float, coupling: float, shape: Floats, last_shape: Floats) -> bool:
    """Give it each wave that looks ventricular, in order."""
    on_time = (
        t - last.t < _MEMORY_SECONDS and abs(coupling - last.coupling) < _SAME_COUPLING_SECONDS
    )
    # Once it has repeated a few times, one misshapen wave does not end the series.
    change = 1 if dot(shape, last_shape) > _SAME_SHAPE else -1
    last.repeats = max(0, min(last.repeats + change, _MAX_REPEATS)) if on_time else 0
    last.t, last.coupling = t, coupling
    copy(shape, last_shape)
    return last.repeats > 0
