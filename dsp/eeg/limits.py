"""The limits of signal quality and of the state. docs/reference/methods.md has their rules.

A processor copies them when it is made, so the benchmarks can switch a rule off without compiling
anything. Sizes are in µV and powers in µV². "Middle" is the band from 4 to 13 Hz,
"fast" that from 30 to 45 Hz, and "slow" all below 4 Hz.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Record, new_record


class QualityLimits(NamedTuple):
    # An electrode that is off.
    flat_power: float = 0.2
    """Middle plus fast power, in the quieter half of a second."""
    dead_range: float = 5
    dead_ratio: float = 8
    """An electrode under `dead_range` is off if the other one's range is so many times larger."""
    white_fast_ratio: tuple[float, float] = (1.2, 2.4)
    white_slow_ratio: float = 0.55
    """White noise has this much fast power, and less slow power, for each µV² of middle power."""
    white_power: float = 40
    """With less fast power it is an open input, and with more it is muscle."""
    white_share: float = 0.8
    nearly_white_ratio: float = 0.15
    """Waking EEG with this fast ratio often looks white for a moment. So there, `white_share` of
    the last seconds must be white."""
    drift_power: float = 1
    drift_ratio: float = 15
    """Slow waves this many times stronger than a middle power under `drift_power` are drift."""

    # The amplifier and its settings.
    huge_power: float = 2e4
    huge_seconds: float = 10
    coarse_step: float = 20
    """With coarser steps, the rounding is larger than the fast EEG of a patient who is awake."""
    at_rail: float = 0.08
    overload_offset: float = 150
    """Of a second's mean from that of the seconds before."""
    recovery_seconds: float = 20
    """After an overload, an amplifier can be silent for so long."""
    frozen_changes: float = 20
    """A second with fewer changes of value can repeat by chance, or is a square test signal."""

    # Mains, other narrow lines, and the heartbeat.
    mains_noticed: float = 15
    mains_strong: float = 80
    mains_most: float = 1500
    mains_change: float = 0.3
    """A change by this share, and by `mains_noticed` more, leaks past the notches."""
    line_odds: float = 1e4
    """How much likelier its phases must be for a machine than for noise."""
    line_drift_hz: float = 0.6
    """A line under 16 Hz that moves further may be a seizure, and is left in."""
    steady_line_height: float = 2
    """A height is a line's amplitude over that of the spectrum beside it."""
    unsteady_line_height: float = 4
    leak_height: float = 2.5
    sudden_line_height: float = 6
    """In a single frame, before the line has a notch."""
    large_heartbeat: float = 1
    """One that is removed with so many times the middle power has distorted the EEG before it."""

    # Movement and muscle: a multiple of the typical value, and the least and most that it may be.
    awake_fast_ratio: float = 0.045
    """Fast over middle power, above which the EEG around a large slow wave is not that of sleep."""
    awake_swing: tuple[float, float, float] = (3.5, 100, 400)
    asleep_swing: tuple[float, float, float] = (4, 350, 700)
    after_movement: float = 1.6
    """The tail of a movement meets a limit that is so many times stricter."""
    pop: tuple[float, float, float] = (2, 50, 150)
    pop_crest: float = 7
    muscle: tuple[float, float, float] = (12, 40, 1500)

    # Small EEG.
    suppressed_size: float = 5
    rhythm_power: float = 0.7
    """The least middle power, throughout a second, that can show that it is not suppressed."""
    full_size_power: float = 20
    rhythm_fall: float = 20
    """EEG is not small by nature if its middle power has been over the first of these, or has
    fallen by the second as a factor."""
    rhythm_share: float = 0.08
    """In normal rhythms, at least this share of 1 to 30 Hz is middle power that never pauses."""
    rhythm_crest: float = 5
    """Their largest step in a second is under this many mean steps. A heartbeat's is over."""
    heartbeat_ratio: float = 3
    """A quiet lead is not off if its heartbeat has this many times its middle power."""
    low_voltage_power: float = 0.4
    bridged_power: float = 0.7
    bridged_ratio: float = 5
    """Joined electrodes each have this many times the middle power of their difference."""

    # When suppression rules out sleep.
    suppression_begins: float = 0.15
    suppression_ends: float = 0.05
    flat_stretches: float = 2
    """From so many in the ratio's window on, they are suppression and not a loose lead."""


class StateLimits(NamedTuple):
    # Enough EEG.
    first_seconds: float = 15
    """The EEG that a first state needs."""
    least_usable_seconds: float = 5
    """Of the last minute. With fewer, the past says nothing about the present."""
    stale_seconds: float = 60
    """So long without a clean spectrum also makes the past say nothing."""
    short_history_seconds: float = 120
    """With a shorter history, all means start again once a line or a heartbeat is removed."""
    dead_seconds: float = 6
    """So long without any EEG ends the state."""
    reopening_seconds: float = 5
    """The EEG must be back for so long before there is a state again."""
    sleep_usable_share: float = 0.5
    """Of the last 30 s. Movement is part of being awake, but a claim of sleep needs clean EEG."""

    # Test signals, and filters that the source does not state.
    exact_repetition: float = 0.96
    """A signal that repeats with this correlation is a machine's."""
    pure_tone: float = 3
    """Decades from 2-6.5 Hz to the highest bin above 20 Hz, for a tone too fast to see repeat."""
    steepest_fall: float = 2.3
    """No unfiltered EEG falls by more decades from 14 to 29 Hz."""

    # Rhythmic and slowed EEG. The scores are log odds.
    movement_swing: float = 1500
    """It is larger than any discharge."""
    dead_window_share: float = 0.7
    """Between discharges the EEG may be flat, so only a window that is mostly so is no EEG."""
    windows_kept_at_new_line: float = 0
    rhythm_margin: float = 5
    """The score must pass this over the number of windows, since a mean of few is uncertain."""
    clearly_normal: float = -2
    """Of the score `slowed`."""
    clearly_slowed: float = 3.5
    """Above this, even EEG that looks awake is slowed."""
    trust: float = 2
    """That score is lowered by so much after clearly normal EEG."""

    # What is shown.
    evidence_seconds: float = 2
    """The smoothing counts so many seconds as one piece of evidence. More would delay waking."""
    drowsy_odds: float = 3
    max_confidence: float = 0.98
    max_slowed_confidence: float = 0.8
    """No scored night of a slowed patient was at hand to support more."""


LIMITS, STATE_LIMITS = QualityLimits(), StateLimits()


def new_limits() -> Record:
    return _record(LIMITS)


def new_state_limits() -> Record:
    return _record(STATE_LIMITS)


def _record(limits: QualityLimits | StateLimits) -> Record:
    return new_record(**{name: np.array(value, float) for name, value in limits._asdict().items()})
