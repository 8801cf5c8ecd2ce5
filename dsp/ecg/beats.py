"""Deciding which candidates are heartbeats, at most two seconds after they happen."""

import numpy as np

from ..core.arrays import Floats, Record, copy, dot, kernel, new_record, push, ranked
from . import evidence, qrs, t_waves, ventricular
from .evidence import doubt, is_of_a_heart
from .qrs import locate, next_candidate, samples_apart, swing, take_second
from .t_waves import is_tall_t_wave
from .ventricular import looks_ventricular, recurs

TIME, LIKENESS, DECIDED = range(3)
"""A beat's columns: its time, its shape's correlation with the recent beats', and the second at
whose end it became known."""

_T, _HEIGHT, _TALL_T = range(3)
"""The columns of a candidate that waits to be judged."""

_LOOK_AHEAD = 0.9
_REFRACTORY = 0.2
_T_WAVE_SECONDS = 0.4
_LOST_SECONDS = 3.0
_ALIKE, _TWIN = 0.85, 0.92
_SMALL = 0.45
_REMEMBERED = 7
_MAX_BEATS_A_SECOND = 6


class BeatDetector:
    def __init__(self, rate: int, delay: float) -> None:
        """`delay` is the time already lost before the samples got here."""
        self._rate = rate
        rhythm = new_record(
            look_ahead=max(_REFRACTORY, _LOOK_AHEAD - delay),
            now=0,
            alive_since=0,
            scanned=0,
            noise=0.0,
            waiting=0,
            last_t=-np.inf,
            last_height=0.0,
            last_swing=0.0,
            heights=np.zeros(_REMEMBERED),
            height_count=0,
            usual_height=0.0,
            intervals=np.full(_REMEMBERED, 0.8),
            interval_count=1,
            usual_interval=0.8,
            balance=0.0,
        )
        size = qrs.shape_size(rate)
        waiting, shapes = np.empty((2 * rate, 3)), np.zeros((3 + evidence.SHAPES, size))
        memories = t_waves.new_memory(), ventricular.new_memory(), evidence.new_memory()
        self._state = rhythm, *memories, waiting, shapes, *qrs.new_buffers(rate)

    def advance(self, seconds: Floats) -> Floats:
        """A row for each beat that can be decided after these seconds, given as rows."""
        beats = np.empty((_MAX_BEATS_A_SECOND * (len(seconds) + 2), 3))
        return beats[: _detect(seconds, beats, *self._state)]

    def finish(self) -> Floats:
        return self.advance(np.empty((0, self._rate)))


@kernel
def _detect(
    seconds: Floats,
    beats: Floats,
    rhythms: Record,
    t_memories: Record,
    ventricular_memories: Record,
    heart_memories: Record,
    waiting: Floats,
    shapes: Floats,
    window: Floats,
    filters: Floats,
    work: Floats,
) -> int:
    """With no seconds, it decides all that is left."""
    r, rate, count = rhythms[0], seconds.shape[1], 0
    # Shapes are kept outside the records, whose type would otherwise differ with the rate.
    template, shape, ventricular_shape, recent_shapes = shapes[0], shapes[1], shapes[2], shapes[3:]
    for row in range(max(1, len(seconds))):
        until, end = np.inf, r.now * rate
        if len(seconds):
            complete, r.noise = take_second(seconds[row], window, filters, work)
            r.now += 1
            r.alive_since = r.alive_since if complete else r.now
            until, end = r.now - r.look_ahead, r.now * rate - samples_apart(rate)
        while r.scanned < end:
            r.scanned, found = next_candidate(window, r.now, r.scanned, end)
            if found.height > 0 and found.t > r.alive_since + 0.04:
                waiting[r.waiting, _T], waiting[r.waiting, _HEIGHT] = found.t, found.height
                waiting[r.waiting, _TALL_T] = is_tall_t_wave(t_memories[0], found)
                r.waiting += 1
        while r.waiting and waiting[0, _T] < until:
            t, height, tall_t = waiting[0, _T], waiting[0, _HEIGHT], waiting[0, _TALL_T]
            r.waiting -= 1
            copy(waiting[1 : r.waiting + 1].ravel(), waiting.ravel())
            ahead = waiting[: r.waiting]
            peak, balance = locate(window, r.now, t, r.balance >= 0, shape)
            likeness = dot(shape, template) if r.height_count else 1.0
            plain = not tall_t and _is_beat(r, t, height, likeness, ahead)
            small = _SMALL * r.usual_height
            until_next = _first_above(ahead, max(height, small)) - t
            extra = (
                not (plain and height > small)
                and looks_ventricular(r, window, t, height, until_next)
                and recurs(ventricular_memories[0], t, t - r.last_t, shape, ventricular_shape)
            )
            if not (plain or extra):
                continue
            if t - r.last_t > _LOST_SECONDS:
                doubt(heart_memories[0])
            size = swing(window, r.now, t)
            if extra:
                # It does not lower the usual height, or P and T waves would be taken for beats.
                r.last_t, r.last_height = t, max(height, r.last_height)
            else:
                _learn(r, t, height, balance, shape, template)
                r.last_swing = size
            clearness = height / (r.noise + 1e-9)
            if is_of_a_heart(heart_memories[0], shape, recent_shapes, clearness, size):
                beats[count, TIME], beats[count, LIKENESS] = peak, likeness
                beats[count, DECIDED] = r.now
                count += 1
    return count


@kernel
def _is_beat(r: Record, t: float, height: float, likeness: float, ahead: Floats) -> bool:
    since, clearness = t - r.last_t, height / (r.noise + 1e-9)
    alike, twin = likeness > _ALIKE, likeness > _TWIN
    usual, interval = r.usual_height, r.usual_interval
    tallest_ahead = _tallest_before(ahead, t + _LOOK_AHEAD)
    if since > _LOST_SECONDS:
        # Start afresh from something that stands well clear of the noise. The size asked of it
        # fades with time, so that the P waves of a short pause are not taken for beats.
        clear = clearness > (3 if alike and r.height_count else 5)
        return clear and height > max(0.25 * usual / (since - 2), 0.4 * tallest_ahead)

    size = height / usual
    t_wave = since < min(_T_WAVE_SECONDS, 0.7 * interval) and not twin
    if since < _REFRACTORY or (t_wave and height < 0.7 * r.last_height):
        return False
    if since < 0.8 * interval and not alike and tallest_ahead > 4 * max(usual, height):
        return False  # a P wave, just after the gain has gone up
    on_time = min(r.last_t + 1.25 * interval, t + 0.7 * interval)
    if since < 0.75 * interval and _tallest_before(ahead, on_time) > 0.5 * usual:
        # The rhythm goes on regardless, so this is noise unless it is very convincing.
        return (size > 0.5 and clearness > 2) if twin else (size > 0.75 and clearness > 6)
    if size > (0.3 if alike else _SMALL):
        return clearness > (1.2 if alike else 2)
    # Small: a beat only if one is due and nothing better follows.
    due = since > 0.7 * interval
    best = height > _tallest_before(ahead, t + 0.5 * interval)
    return due and best and clearness > 3 and size > (0.07 if alike else 0.2)


@kernel
def _tallest_before(candidates: Floats, t: float) -> float:
    tallest = 0.0
    for k in range(len(candidates)):
        if candidates[k, _T] < t and not candidates[k, _TALL_T]:
            tallest = max(tallest, candidates[k, _HEIGHT])
    return tallest


@kernel
def _first_above(candidates: Floats, height: float) -> float:
    """The time of the first one that is higher."""
    for k in range(len(candidates)):
        if candidates[k, _HEIGHT] > height:
            return candidates[k, _T]
    return np.inf


@kernel
def _learn(
    r: Record, t: float, height: float, balance: float, shape: Floats, template: Floats
) -> None:
    if t - r.last_t > _LOST_SECONDS:
        r.height_count = 0
    else:
        r.interval_count = push(r.intervals, r.interval_count, t - r.last_t)
        r.usual_interval = _middle(r.intervals, r.interval_count)
    r.height_count = push(r.heights, r.height_count, height)
    r.usual_height = _middle(r.heights, r.height_count)
    r.last_t, r.last_height = t, height
    r.balance += 0.05 * (balance - r.balance)
    for k in range(len(shape)):
        template[k] = 0.9 * template[k] + 0.1 * shape[k]
    scale = 1 / (np.sqrt(dot(template, template)) + 1e-12)
    for k in range(len(shape)):
        template[k] *= scale


@kernel
def _middle(values: Floats, count: int) -> float:
    return ranked(values[:count], (count - 1) // 2)
