"""The limits of the live state."""

from typing import NamedTuple

from ...core.arrays import Record, new_record


class StateLimits(NamedTuple):
    first_seconds: float = 15
    """The EEG that a first state needs."""
    least_usable_seconds: float = 5
    """Of the last minute. With fewer, the past says nothing about the present."""
    dead_seconds: float = 6
    """So long without any EEG ends the state."""
    reopening_seconds: float = 5
    sleep_usable_share: float = 0.5
    """Of the last 30 s. Movement is part of being awake, but a claim of sleep needs clean EEG."""
    sleep_reopening_share: float = 0.7

    exact_repetition: float = 0.96
    """A signal that repeats with this correlation is a machine's."""
    pure_tone: float = 3
    """Decades from 2-6.5 Hz to the highest bin above 20 Hz, for a tone too fast to see repeat."""
    steepest_sigma: float = 2.3
    steepest_beta: float = 1.15
    steepest_gamma: float = 1.7
    """No unfiltered EEG falls by more decades from 14 to 29, 18 to 29 and 24 to 43 Hz."""

    movement_swing: float = 1500
    """In µV. It is larger than any discharge."""
    dead_window_share: float = 0.7
    missing_window_share: float = 0.3
    pattern_margin: float = 5
    """Over the number of windows, this is what a score must pass: a mean of few is uncertain."""
    pattern_hysteresis: float = 0.5
    undecided_windows: float = 12
    clearly_normal: float = -3
    trust: float = 1.5
    evidence_seconds: float = 3
    new_line: float = 1

    drowsy_odds: float = 3
    max_confidence: float = 0.98
    max_slowed_confidence: float = 0.8
    """No scored night of a slowed patient was at hand to support more."""


LIMITS = StateLimits()


def new_limits() -> Record:
    return new_record(**{name: float(value) for name, value in LIMITS._asdict().items()})
