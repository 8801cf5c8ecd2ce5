"""When sleep is perceived to begin: the sleep length model and its two variants."""

from typing import TypedDict

import numpy as np

from ..scoring.hypnogram import InBed
from .undefined import NO_SLEEP, Number, Numbers, Undefined, undefined

_USUAL_MINUTES = 30
_LENGTHS = np.arange(1, 121) / 2
_WAKE_LENGTHS = np.arange(1, 11) / 2
_WINDOWS = range(20, 81)
_USUAL_WINDOW, _EFFICIENCY = 60, 0.98


class AgainstReport(TypedDict):
    reported_sol_min: Number
    sfpi_min: Number
    sfpi_with_wake_min: Number
    ignored_wake_min: Number
    best_window_min: Number
    sleep_during_subjective_latency_min: Number
    misperception_min: Number
    explained_min: Number
    residual_min: Number


class Perception(TypedDict):
    perceived_sol_min: Number
    perceived_sol_variants: Numbers
    perception: AgainstReport


def onsets(bed: InBed, lengths: list[float], ignoring_wake_under_min: float = 0) -> list[Number]:
    """For each length, the latency of the first bout that is longer."""
    bouts = bed.sleep_bouts(ignoring_wake_under_min)
    return [
        next(
            (bed.minutes_to(b.first) for b in bouts if b.length * bed.epoch_min > minutes + 1e-9),
            Undefined(f"no sleep bout is longer than {minutes:g} min") if bouts else NO_SLEEP,
        )
        for minutes in lengths
    ]


def efficient_onset(bed: InBed, window_min: int) -> Number:
    """The start of the first window, in steps of a minute, that is more than 98% sleep."""
    size, step = round(window_min / bed.epoch_min), round(1 / bed.epoch_min)
    slept = np.concatenate(([0], np.cumsum(bed.asleep)))
    passing = np.flatnonzero((slept[size:] - slept[:-size])[::step] > _EFFICIENCY * size)
    if not len(passing):
        return Undefined(f"no {window_min} min are more than 98% sleep")
    return bed.minutes_to(int(passing[0]) * step)


def perception(bed: InBed, reported_min: float | None) -> Perception:
    (perceived,) = onsets(bed, [_USUAL_MINUTES])
    return {
        "perceived_sol_min": perceived,
        "perceived_sol_variants": {
            "ignoring_short_wake_min": onsets(bed, [_USUAL_MINUTES], 1)[0],
            "efficient_window_min": efficient_onset(bed, _USUAL_WINDOW),
        },
        "perception": _against_report(bed, perceived, reported_min),
    }


def _best(
    parameters: list[float], predicted: list[Number], reported: float
) -> tuple[Number, float]:
    """The mean of all parameters with the least error, and that error."""
    errors = np.array(
        [np.inf if isinstance(p, Undefined) else abs(p - reported) for p in predicted]
    )
    if np.isinf(errors.min()):
        return Undefined("the model finds no onset at any setting"), np.inf
    return float(np.mean(np.array(parameters)[errors < errors.min() + 1e-9])), errors.min()


def _against_report(bed: InBed, perceived: Number, reported: float | None) -> AgainstReport:
    if reported is None or not bed.asleep.any():
        return undefined(
            AgainstReport, Undefined("no latency was reported") if reported is None else NO_SLEEP
        )
    lengths, windows = _LENGTHS.tolist(), [float(minutes) for minutes in _WINDOWS]
    with_wake = {
        wake: _best(lengths, onsets(bed, lengths, wake), reported)
        for wake in _WAKE_LENGTHS.tolist()
    }
    wake = min(with_wake, key=lambda each: with_wake[each][1])
    measured = bed.minutes_to(int(bed.asleep.argmax()))
    starts = bed.lead_min + np.arange(len(bed.stages)) * bed.epoch_min
    before_report = (np.minimum(starts + bed.epoch_min, reported) - starts.clip(min=0)).clip(min=0)
    return {
        "reported_sol_min": float(reported),
        "sfpi_min": _best(lengths, onsets(bed, lengths), reported)[0],
        "sfpi_with_wake_min": with_wake[wake][0],
        "ignored_wake_min": wake,
        "best_window_min": _best(windows, [efficient_onset(bed, m) for m in _WINDOWS], reported)[0],
        "sleep_during_subjective_latency_min": before_report[bed.asleep].sum(),
        "misperception_min": reported - measured,
        "explained_min": perceived if isinstance(perceived, Undefined) else perceived - measured,
        "residual_min": perceived if isinstance(perceived, Undefined) else reported - perceived,
    }
