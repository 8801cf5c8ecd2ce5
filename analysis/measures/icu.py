"""What matters on an intensive care unit: when sleep came, how broken it was, and what broke it."""

from collections import defaultdict
from typing import TypedDict

import numpy as np

from ...dsp.readings import EPOCH_SECONDS
from ..epoch_series import EpochSeries
from ..scoring.hypnogram import SLEEP, UNSCORED, InBed, Stages
from .undefined import NO_SLEEP, Number, Undefined, ratio

_LONG_MINUTES = 10
_WOKEN_EPOCHS = 6
_EPOCH_MINUTES = EPOCH_SECONDS / 60


class EventOutcome(TypedDict):
    t: float
    kind: str
    followed_by_awakening: bool | Undefined


class IcuMeasures(TypedDict):
    longest_bout_min: Number
    long_bout_percent: Number
    usable_signal_min: Number
    usable_signal_percent: Number
    days: list[dict[str, str | float]] | Undefined
    events: list[EventOutcome]


def icu(series: EpochSeries, stages: Stages) -> IcuMeasures:
    """`stages` has one for each of the series' epochs."""
    bed = InBed(stages, _EPOCH_MINUTES, 0)
    bouts = [bout.length * _EPOCH_MINUTES for bout in bed.sleep_bouts()]
    usable = series.values("usable_s").sum() / 60
    return {
        "longest_bout_min": max(bouts, default=NO_SLEEP),
        "long_bout_percent": ratio(
            100 * sum(b for b in bouts if b > _LONG_MINUTES), sum(bouts), NO_SLEEP
        ),
        "usable_signal_min": usable,
        "usable_signal_percent": ratio(
            6000 * usable, series.seconds, Undefined("it has no whole epoch")
        ),
        "days": _days(series, stages) if series.start else Undefined("the start time is unknown"),
        "events": [_event(stages, t, kind) for t, kind in series.events],
    }


def _days(series: EpochSeries, stages: Stages) -> list[dict[str, str | float]]:
    """Each day with the night that follows it."""
    days: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for t, stage in zip(series.middles.tolist(), stages, strict=True):
        if wall := series.wall_clock(t):
            night = series.night.of(wall)
            day, part = days[str(night or wall.date())], "night" if night else "day"
            day[f"{part}_recorded_min"] += _EPOCH_MINUTES
            day[f"{part}_sleep_min"] += _EPOCH_MINUTES * (stage in SLEEP)
            day[f"{part}_unknown_min"] += _EPOCH_MINUTES * (stage == UNSCORED)
    names = [
        f"{p}_{what}_min" for p in ("day", "night") for what in ("recorded", "sleep", "unknown")
    ]
    return [{"date": date, **{name: day[name] for name in names}} for date, day in days.items()]


def _event(stages: Stages, t: float, kind: str) -> EventOutcome:
    """Staff often mark an event as they finish it, so sleep is looked for in the minute before."""
    at = int(t // EPOCH_SECONDS)
    before, after = stages[max(0, at - 2) : at + 1], stages[at : at + _WOKEN_EPOCHS]
    slept = np.flatnonzero(np.isin(before, SLEEP))
    woken: bool | Undefined = (
        "W" in stages[max(0, at - 2) + int(slept[0]) : at + _WOKEN_EPOCHS] if len(slept) else False
    )
    if not len(slept):
        woken = Undefined("the patient was awake" if "W" in before else "the state was unknown")
    elif not woken and (UNSCORED in after or len(after) < _WOKEN_EPOCHS):
        woken = Undefined("the state afterwards is unknown")
    return {"t": t, "kind": kind, "followed_by_awakening": woken}
