"""The usual measures of a night's structure, and the sleep disturbance index of Griefahn et al."""

import math
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from ...dsp.timeline import DEEP, LIGHT, Timeline
from ..scoring.hypnogram import NREM, SLEEP, UNSCORED, Hypnogram, InBed, runs
from .undefined import NO_SLEEP, NOT_FIVE_STAGES, Number, Numbers, Undefined, ratio, undefined

_CYCLE_MINUTES = 15
# How each measure is transformed, then its mean, standard deviation and weight.
SDI: dict[str, tuple[Callable[[float], float], float, float, float]] = {
    "waso_min": (math.log, 3.27, 0.46, 0.326),
    "n1_min": (math.sqrt, 4.28, 1.29, 0.110),
    "n3_min": (float, 68.69, 26.15, -0.279),
    "rem_min": (float, 113.99, 22.16, -0.167),
    "sol_min": (lambda x: math.log(x + 0.5), 2.59, 0.88, 0.177),
    "sws_latency_min": (lambda x: math.log(x + 0.5), 2.74, 0.29, 0.224),
    "wake_periods_over_3min": (math.sqrt, 0.88, 0.72, 0.315),
}


class SleepPeriod(TypedDict):
    sol_min: Number
    sleep_period_min: Number
    waso_min: Number
    awakenings: Number
    wake_periods_over_3min: Number
    transitions: Number


class StageShares(TypedDict):
    sws_latency_min: Number
    rem_latency_min: Number
    n1_min: Number
    n2_min: Number
    n3_min: Number
    rem_min: Number
    n1_percent: Number
    n2_percent: Number
    n3_percent: Number
    rem_percent: Number


class TimeInBed(TypedDict):
    time_in_bed_min: Number
    unscored_min: Number
    tst_min: Number
    efficiency_percent: Number
    coverage_percent: Number


class Structure(TimeInBed, SleepPeriod, StageShares):
    pass


class Cycles(TypedDict):
    cycles: Number
    first_cycle: Structure


class Disturbance(TypedDict):
    sdi: Number
    sdi_contributions: Numbers


def structure(bed: InBed, *, five_stages: bool) -> Structure:
    asleep = np.flatnonzero(bed.asleep)
    period = bed.stages[asleep[0] : asleep[-1] + 1] if len(asleep) else bed.stages[:0]
    wakes = [run.length * bed.epoch_min for run in runs(period) if run.value == "W"]
    total, in_bed = len(asleep) * bed.epoch_min, len(bed.stages) * bed.epoch_min

    def latency(stage: str, name: str) -> Number:
        found = np.flatnonzero(period == stage)
        return found[0] * bed.epoch_min if len(found) else Undefined(f"there is no {name}")

    of_sleep: SleepPeriod = {
        "sol_min": bed.minutes_to(asleep[0]) if len(asleep) else 0,
        "sleep_period_min": len(period) * bed.epoch_min,
        "waso_min": float(sum(wakes)),
        "awakenings": len(wakes),
        "wake_periods_over_3min": sum(minutes > 3 for minutes in wakes),
        "transitions": len(runs(period[period != UNSCORED])) - 1,
    }
    n1, n2, n3, rem = (np.sum(period == stage) * bed.epoch_min for stage in (*NREM, "R"))
    of_stages: StageShares = {
        "sws_latency_min": latency("N3", "slow-wave sleep"),
        "rem_latency_min": latency("R", "REM sleep"),
        "n1_min": n1,
        "n2_min": n2,
        "n3_min": n3,
        "rem_min": rem,
        "n1_percent": ratio(100 * n1, total, NO_SLEEP),
        "n2_percent": ratio(100 * n2, total, NO_SLEEP),
        "n3_percent": ratio(100 * n3, total, NO_SLEEP),
        "rem_percent": ratio(100 * rem, total, NO_SLEEP),
    }
    return {
        **_time_in_bed(in_bed, bed.unknown_min, total),
        "unscored_min": np.sum(bed.stages == UNSCORED) * bed.epoch_min,
        **(of_sleep if len(asleep) else undefined(SleepPeriod, NO_SLEEP)),
        **(of_stages if five_stages else undefined(StageShares, NOT_FIVE_STAGES)),
    }


def _time_in_bed(minutes: float, unscored: float, asleep: float) -> TimeInBed:
    """Unscored time is neither sleep nor wake, so efficiency leaves it out."""
    known = minutes - unscored
    return {
        "time_in_bed_min": minutes,
        "unscored_min": unscored,
        "tst_min": asleep,
        "efficiency_percent": ratio(100 * asleep, known, Undefined("no time in bed has a stage")),
        "coverage_percent": ratio(100 * known, minutes, Undefined("no time was spent in bed")),
    }


def by_second(by_epoch: Structure, timeline: Timeline) -> Structure:
    """The live state is known for each second, and the screens count it so."""
    whole = timeline.measures()
    in_bed = _time_in_bed(whole.period_s / 60, whole.unknown_s / 60, whole.sleep_s / 60)
    measured: Structure = {**by_epoch, **in_bed}
    if whole.sleep_s:
        first, last = np.flatnonzero(np.isin(timeline.codes, (LIGHT, DEEP)))[[0, -1]].tolist()
        measured["sol_min"], measured["sleep_period_min"] = first / 60, (last + 1 - first) / 60
        measured["waso_min"] = timeline.measures(first, last).wake_s / 60
        measured["awakenings"] = whole.awakenings
    return measured


def cycle_ends(bed: InBed) -> list[int]:
    """A cycle ends with a REM episode after 15 min of NREM. REM that comes sooner prolongs it."""
    ends: list[int] = []
    for _, first, length in (run for run in runs(bed.stages) if run.value == "R"):
        since = np.isin(bed.stages[ends[-1] if ends else 0 : first], NREM).sum() * bed.epoch_min
        if since >= _CYCLE_MINUTES:
            ends.append(first + length)
        elif ends:
            ends[-1] = first + length
    return ends


def cycles(bed: InBed, *, five_stages: bool) -> Cycles:
    ends = cycle_ends(bed)
    first = structure(bed._replace(stages=bed.stages[: ends[0] if ends else 0]), five_stages=True)
    lacking = Undefined("no sleep cycle was completed") if five_stages else NOT_FIVE_STAGES
    return {
        "cycles": len(ends) if five_stages else NOT_FIVE_STAGES,
        "first_cycle": first if ends else undefined(Structure, lacking),
    }


def disturbance(measured: Structure) -> Disturbance:
    values: Numbers = {name: measured[name] for name in SDI}
    if values["waso_min"] == 0:
        values["waso_min"] = Undefined("there is no wake after sleep onset")
    parts: Numbers = {
        name: value
        if isinstance(value := values[name], Undefined)
        else weight * (transform(value) - mean) / sd
        for name, (transform, mean, sd, weight) in SDI.items()
    }
    lacking = [part for part in parts.values() if isinstance(part, Undefined)]
    if NOT_FIVE_STAGES in lacking:
        return {"sdi": NOT_FIVE_STAGES, "sdi_contributions": dict.fromkeys(parts, NOT_FIVE_STAGES)}
    total = sum(part for part in parts.values() if not isinstance(part, Undefined))
    return {"sdi": lacking[0] if lacking else total, "sdi_contributions": parts}


def arousal_index(scored: Hypnogram) -> Numbers:
    """Arousals an hour, each counted in the stage in which it began."""
    if scored.arousals is None:
        return dict.fromkeys(("sleep", "nrem", "rem"), Undefined("the scoring holds no arousals"))
    bed, off = scored.in_bed(), scored.lights_off_s or 0
    during = [t for t in scored.arousals if off <= t < (scored.lights_on_s or math.inf)]
    began = scored.at(np.array(during))
    index: Numbers = {}
    for name, stages in (("sleep", SLEEP), ("nrem", NREM), ("rem", ("R",))):
        hours = np.isin(bed.stages, stages).sum() * bed.epoch_min / 60
        index[name] = ratio(
            np.isin(began, stages).sum(), hours, Undefined("no such sleep was recorded")
        )
    return index | dict.fromkeys(
        ("nrem", "rem") if scored.origin == "live" else (), NOT_FIVE_STAGES
    )
