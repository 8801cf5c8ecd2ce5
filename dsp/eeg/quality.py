"""Judging each second of EEG: a quality from 0 to 100, and the reason when it is not good.

Each rule gives how far a measure is towards its limit. The worst decides.
docs/reference/methods.md has the rules as a table.
"""

import math
from typing import Literal, NamedTuple, get_args

from ..core.arrays import Record, kernel, new_record
from ..core.mains import MAINS_HZ
from .measures import MAX_STEP_MICROVOLTS, Measures

Fault = Literal["missing", "flat", "amplitude", "clipping", "mains", "movement", "muscle", "coarse"]
FAULTS: tuple[Fault | None, ...] = (None, *get_args(Fault))
GOOD, MISSING, FLAT, AMPLITUDE, CLIPPING, MAINS, MOVEMENT, MUSCLE, COARSE = range(len(FAULTS))
"""In a kernel, a fault is its place in FAULTS."""
USABLE = 50
MAINS_STRONG_QUALITY = 60
DEAD: tuple[Fault, ...] = ("missing", "flat", "amplitude")
"""Faults under which there is no EEG at all."""
WORDS: dict[Fault, str] = {
    "missing": "Data missing: check the amplifier and its link",
    "flat": "Flat signal or lead off: check the electrodes",
    "amplitude": "Implausible amplitude: check the units",
    "clipping": "Signal clipping: check the electrodes",
    "mains": "Mains interference: check electrodes and nearby cables",
    "movement": "Movement or electrode pop",
    "muscle": "Muscle burst",
    "coarse": "Signal recorded in steps that are too coarse: check the amplifier's range",
}

_FLAT_POWER = 0.2
_BARE_POWER, _BARE_SLOW = math.log(3.0), math.log(15)
_HUGE_POWER = 2e4
_MAX_AT_RAIL, _SATURATING_MICROVOLTS, _RECOVERY_SECONDS = 0.08, 150, 15
_MAINS_NOTICED, _MAINS_STRONG, _MAINS_LIMIT = 15.0, 80.0, 1500.0
_AWAKE_LIKE = math.log(0.045)
"""Fast over middle power, above which the EEG around a large slow wave is not that of sleep."""


class SecondQuality(NamedTuple):
    quality: int
    fault: int
    mains_hz: int
    """Zero if there is none."""
    recovering: bool
    """The amplifier was saturated a moment ago, and may be silent for that reason."""


def new_checker(rate: int) -> Record:
    return new_record(
        rate=rate,
        # Running medians, and the seconds behind them.
        swing=math.inf,
        jump=math.inf,
        fast=math.inf,
        still_seconds=0,
        seconds=0,
        # Running means of logarithms.
        fast_over_middle=math.log(0.1),
        slow_over_middle=0.0,
        middle=_BARE_POWER + 1,
        mains=0.0,
        mains_settling=0,
        after_movement=0,
        huge_seconds=0,
        seen_eeg=False,
        recovering=0,
    )


@kernel
def is_dead(fault: int) -> bool:
    return MISSING <= fault <= AMPLITUDE


@kernel
def check(past: Record, m: Measures) -> SecondQuality:
    if math.isnan(m.middle):
        past.mains = 0.0
        return SecondQuality(0, MISSING, 0, False)
    mains, mains_hz = max(m.mains_50, m.mains_60), MAINS_HZ[int(m.mains_60 >= m.mains_50)]
    if mains < _MAINS_NOTICED or mains**2 < 2 * m.fast:
        mains, mains_hz = 0.0, 0
    mains_excess = _mains_excess(past, mains)
    fault = _not_eeg(past, m)
    saturated = (
        m.step < MAX_STEP_MICROVOLTS
        and m.at_rail > 2 * _MAX_AT_RAIL
        and m.lead_range > _SATURATING_MICROVOLTS
    )
    past.recovering = _RECOVERY_SECONDS if saturated else max(0, past.recovering - 1)
    if fault or (past.recovering and m.suppressed):
        return SecondQuality(0, fault or CLIPPING, mains_hz, past.recovering > 0)

    rules = (
        (1.5 * (m.step >= MAX_STEP_MICROVOLTS), COARSE),
        (m.at_rail / _MAX_AT_RAIL, CLIPPING),
        (mains_excess, MAINS),
        (max(_movement_excess(past, m), _pop_excess(past, m)), MOVEMENT),
        (math.sqrt(m.muscle / min(1500, max(40, 12 * past.fast))), MUSCLE),
    )
    worst = 0.5
    for excess, name in rules:
        worst, fault = max(worst, excess), fault or (name if excess > 1 else GOOD)
    _learn(past, m, fault)
    quality = max(0, min(100, math.floor(USABLE - 100 * math.log2(worst))))
    if quality >= USABLE and mains_hz:
        quality, fault = min(quality, MAINS_STRONG_QUALITY if mains > _MAINS_STRONG else 75), MAINS
    return SecondQuality(quality, fault, mains_hz, False)


@kernel
def _not_eeg(past: Record, m: Measures) -> int:
    if m.lead_range == 0:
        return FLAT
    if m.quietest < _FLAT_POWER or m.lead_range < 1:
        shaped_like_eeg = m.fast < m.middle and 1e-16 < m.slow < 100 * m.middle
        return AMPLITUDE if shaped_like_eeg and not past.seen_eeg else FLAT
    past.huge_seconds = past.huge_seconds + 1 if m.quietest > _HUGE_POWER else 0
    if past.huge_seconds > (10 if past.seen_eeg else 0):
        return AMPLITUDE
    past.seen_eeg = True
    past.fast_over_middle += 0.25 * (_log_ratio(m.muscle, m.middle) - past.fast_over_middle)
    past.slow_over_middle += 0.25 * (_log_ratio(m.slow, m.middle) - past.slow_over_middle)
    # An open input gives white noise. EEG, even under muscle, has more slow activity than that.
    white = past.fast_over_middle > -0.1 and past.slow_over_middle < -0.7 and m.fast < 40
    # A lead that hangs loose also drifts, and a pulse shows on a silent one. Nothing rides on
    # those waves, whereas theta and alpha ride on the waves of sleep.
    past.middle += 0.25 * (math.log(m.middle + 1e-9) - past.middle)
    bare = past.middle < _BARE_POWER and past.slow_over_middle > _BARE_SLOW
    return FLAT if white or bare else GOOD


@kernel
def _mains_excess(past: Record, mains: float) -> float:
    """The notches take up to two seconds to follow a sudden change, and leak meanwhile."""
    before = past.mains
    # At half the sampling rate a steady wave seems to come and go, so its peak is held.
    past.mains = mains = max(mains, 0.95 * before) if past.rate <= 101 else mains
    if abs(mains - before) > _MAINS_NOTICED + 0.3 * max(mains, before):
        past.mains_settling = 3
    past.mains_settling = max(0, past.mains_settling - 1)
    return max(mains / _MAINS_LIMIT, 1.2 * (past.mains_settling > 0))


@kernel
def _movement_excess(past: Record, m: Measures) -> float:
    """A slow swing of 300 µV is a slow wave in sleep, and an artefact amid waking EEG."""
    if past.fast_over_middle > _AWAKE_LIKE:
        limit = min(400, max(100, 3.5 * past.swing))
    else:
        limit = min(700, max(350, 4 * past.swing))
    return m.swing / limit * (1.6 if past.after_movement else 1)


@kernel
def _pop_excess(past: Record, m: Measures) -> float:
    """A step that stands out from its own second, and from heartbeats that show in the EEG."""
    crest = m.jump / (m.mean_jump + 1e-9)
    return min(crest / 7, m.jump / min(150, max(50, 2 * past.jump)))


@kernel
def _learn(past: Record, m: Measures, fault: int) -> None:
    # The tail of a movement meets a stricter limit, for a few seconds at most.
    moving = fault in (MOVEMENT, CLIPPING)
    past.after_movement = (past.after_movement + 1) % 6 if moving else 0
    past.seconds += 1
    past.fast = _running_median(past.fast, m.muscle, past.seconds)
    past.jump = _running_median(past.jump, m.jump, past.seconds)
    if not moving:
        past.still_seconds += 1
        past.swing = _running_median(past.swing, m.swing, past.still_seconds)


@kernel
def _running_median(median: float, value: float, count: int) -> float:
    """It steps a few percent a second towards each value, however far off."""
    step = 1.04 + 1 / count
    return max(1e-3, value if count == 1 else min(max(value, median / step), median * step))


@kernel
def _log_ratio(above: float, below: float) -> float:
    return math.log((above + 1e-9) / (below + 1e-9))
