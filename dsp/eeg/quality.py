"""Judging each second of EEG: a quality from 0 to 100, and the reason when it is not good.

Each rule gives how far a measure is towards its limit. The worst decides.
limits.py has the limits, and docs/reference/methods.md has the rules as a table.
"""

import math
from typing import Literal, NamedTuple, get_args

from ..core.arrays import Floats, Record, kernel, new_record
from ..core.mains import MAINS_HZ
from .measures import Measures
from .voltage import follow_voltage, new_voltage, suppressed_share

# fmt: off
Fault = Literal[
    "missing", "flat", "amplitude", "clipping", "mains", "movement", "muscle", "coarse",
    "interference", "frozen", "bridged", "low_voltage",
]
FAULTS: tuple[Fault | None, ...] = (None, *get_args(Fault))
(
    GOOD, MISSING, FLAT, AMPLITUDE, CLIPPING, MAINS, MOVEMENT, MUSCLE, COARSE,
    INTERFERENCE, FROZEN, BRIDGED, LOW_VOLTAGE,
) = range(len(FAULTS))
"""In a kernel, a fault is its place in FAULTS."""
# fmt: on
USABLE = 50
MAINS_STRONG_QUALITY = 60
_LEVEL_SECONDS = 5
DEAD: tuple[Fault, ...] = ("missing", "flat", "amplitude", "frozen", "bridged", "low_voltage")
"""Faults under which there is no EEG to read."""
WORDS: dict[Fault, str] = {
    "missing": "Data missing: check the amplifier and its link",
    "flat": "Flat signal or lead off: check the electrodes",
    "amplitude": "Implausible amplitude: check the units",
    "clipping": "Signal clipping: check the electrodes",
    "mains": "Mains interference: check electrodes and nearby cables",
    "movement": "Movement or electrode pop",
    "muscle": "Muscle burst",
    "coarse": "Signal recorded in steps that are too coarse: check the amplifier's range",
    "interference": "Interference from a device: move it or its cables away",
    "frozen": "The same samples repeat: restart the amplifier",
    "bridged": "The two electrodes are joined: clean and dry the skin between them",
    "low_voltage": "Very small EEG: check the gain. If that is right, it may be suppressed",
}


class SecondQuality(NamedTuple):
    quality: int
    fault: int
    mains_hz: int
    """Zero if there is none."""
    recovering: bool
    """The amplifier was overloaded a moment ago, and may be silent for that reason."""
    suppressed: float
    """The share of the second."""


def in_words(fault: Fault, line_hz: float) -> str:
    if fault == "interference":
        return WORDS[fault].replace("Interference", f"Interference at {line_hz:.1f} Hz")
    return WORDS[fault]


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
        usual_fast_ratio=math.log(0.1),
        slow_over_middle=0.0,
        middle=math.log(10),
        white_share=0.0,
        mains=0.0,
        mains_settling=0,
        after_movement=0,
        huge_seconds=0,
        seen_eeg=False,
        level=math.nan,
        recovering=0.0,
        voltage=new_voltage()[0],
    )


@kernel
def is_dead(fault: int) -> bool:
    return MISSING <= fault <= AMPLITUDE or FROZEN <= fault <= LOW_VOLTAGE


@kernel
def check(
    past: Record, m: Measures, frozen: bool, line: bool, heartbeat: float, limits: Record
) -> SecondQuality:
    """`line` says that a narrow line is left in the second. `heartbeat` is the power removed."""
    if math.isnan(m.middle):
        past.mains = 0.0
        return SecondQuality(0, MISSING, 0, False, 0.0)
    if frozen:
        return SecondQuality(0, FROZEN, 0, False, 0.0)
    mains, mains_hz = max(m.mains_50, m.mains_60), MAINS_HZ[int(m.mains_60 >= m.mains_50)]
    if mains < limits.mains_noticed or mains**2 < 2 * m.fast:
        mains, mains_hz = 0.0, 0
    mains_excess = _mains_excess(past, mains, limits)
    follow_voltage(past.voltage, m, heartbeat, limits)
    fault, suppressed = _not_eeg(past, m, limits), suppressed_share(past.voltage, m, limits)
    coarse = m.step >= limits.coarse_step
    overloaded = _is_overloaded(past, m, limits)
    past.recovering = max(past.recovering - 1, limits.recovery_seconds * overloaded)
    if fault or (past.recovering and suppressed):
        return SecondQuality(0, fault or CLIPPING, mains_hz, past.recovering > 0, suppressed)

    rules = (
        (1.5 * coarse, COARSE),
        (m.at_rail / limits.at_rail, CLIPPING),
        (mains_excess, MAINS),
        (max(_movement_excess(past, m, limits), _pop_excess(past, m, limits)), MOVEMENT),
        (1.5 * line, INTERFERENCE),
        (math.sqrt(m.muscle / _limit(limits.muscle, past.fast)), MUSCLE),
    )
    worst = 0.5
    for excess, name in rules:
        worst, fault = max(worst, excess), fault or (name if excess > 1 else GOOD)
    _learn(past, m, fault)
    quality = max(0, min(100, math.floor(USABLE - 100 * math.log2(worst))))
    if quality >= USABLE and mains_hz:
        most = MAINS_STRONG_QUALITY if mains > limits.mains_strong else 75
        quality, fault = min(quality, most), MAINS
    return SecondQuality(quality, fault, mains_hz, False, suppressed)


@kernel
def _is_overloaded(past: Record, m: Measures, limits: Record) -> bool:
    """The brain's waves, even its bursts, nearly cancel over a second. An overload does not."""
    offset = 0.0 if math.isnan(past.level) else m.level - past.level
    past.level = m.level - offset * (1 - 1 / _LEVEL_SECONDS)
    return abs(offset) > limits.overload_offset


@kernel
def _not_eeg(past: Record, m: Measures, limits: Record) -> int:
    if m.lead_range == 0:
        return FLAT
    if past.voltage.bridged:
        return BRIDGED
    if past.voltage.too_small:
        return LOW_VOLTAGE
    if past.voltage.only_heartbeat and m.quiet:
        return GOOD
    if m.quietest < limits.flat_power:
        shaped_like_eeg = m.fast < m.middle and 1e-16 < m.slow < 100 * m.middle
        return AMPLITUDE if shaped_like_eeg and not past.seen_eeg else FLAT
    past.huge_seconds = past.huge_seconds + 1 if m.quietest > limits.huge_power else 0
    if past.huge_seconds > (limits.huge_seconds if past.seen_eeg else 0):
        return AMPLITUDE
    past.seen_eeg = True
    past.fast_over_middle += 0.25 * (_log_ratio(m.muscle, m.middle) - past.fast_over_middle)
    past.slow_over_middle += 0.25 * (_log_ratio(m.slow, m.middle) - past.slow_over_middle)
    past.middle += 0.25 * (math.log(m.middle + 1e-9) - past.middle)
    fast_ratio, slow_ratio = math.exp(past.fast_over_middle), math.exp(past.slow_over_middle)
    # An open input gives white noise. EEG, even under muscle, has more slow activity than that.
    white = limits.white_fast_ratio[0] < fast_ratio < limits.white_fast_ratio[1]
    white &= slow_ratio < limits.white_slow_ratio
    past.white_share += (white - past.white_share) / 16
    past.usual_fast_ratio += (not white) * (past.fast_over_middle - past.usual_fast_ratio) / 60
    sudden = white and math.exp(past.usual_fast_ratio) < limits.nearly_white_ratio
    is_open = m.fast < limits.white_power and (sudden or past.white_share > limits.white_share)
    # A lead that hangs loose also drifts, and a pulse shows on a silent one. Nothing rides on
    # those waves, whereas theta and alpha ride on the waves of sleep.
    drifts = math.exp(past.middle) < limits.drift_power and slow_ratio > limits.drift_ratio
    return FLAT if is_open or drifts else GOOD


@kernel
def _mains_excess(past: Record, mains: float, limits: Record) -> float:
    """The notches take up to two seconds to follow a sudden change, and leak meanwhile."""
    before = past.mains
    # At half the sampling rate a steady wave seems to come and go, so its peak is held.
    past.mains = mains = max(mains, 0.95 * before) if past.rate <= 101 else mains
    if abs(mains - before) > limits.mains_noticed + limits.mains_change * max(mains, before):
        past.mains_settling = 3
    past.mains_settling = max(0, past.mains_settling - 1)
    return max(mains / limits.mains_most, 1.2 * (past.mains_settling > 0))


@kernel
def _movement_excess(past: Record, m: Measures, limits: Record) -> float:
    """A slow swing of 300 µV is a slow wave in sleep, and an artefact amid waking EEG."""
    awake = math.exp(past.fast_over_middle) > limits.awake_fast_ratio
    limit = _limit(limits.awake_swing if awake else limits.asleep_swing, past.swing)
    return m.swing / limit * (limits.after_movement if past.after_movement else 1)


@kernel
def _pop_excess(past: Record, m: Measures, limits: Record) -> float:
    """A step that stands out from its own second, and from heartbeats that show in the EEG."""
    crest = m.jump / (m.mean_jump + 1e-9)
    return min(crest / limits.pop_crest, m.jump / _limit(limits.pop, past.jump))


@kernel
def _limit(rule: Floats, typical: float) -> float:
    multiple, least, most = rule[0], rule[1], rule[2]
    return min(most, max(least, multiple * typical))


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
