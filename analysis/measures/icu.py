"""What matters on an intensive care unit: when sleep came, how broken it was, and what broke it."""

from collections import defaultdict
from datetime import timedelta
from typing import TypedDict

import numpy as np

from ...dsp.readings import EPOCH_SECONDS
from ...dsp.timeline import DEEP, LIGHT, WAKE, Timeline, code_of
from ..epoch_series import EpochSeries
from ..scoring.hypnogram import SLEEP, Stages
from .undefined import NO_SLEEP, Number, Undefined, ratio

_NOT_FOLLOWED = {
    "awake": Undefined("the patient was awake"),
    "unknown": Undefined("the state before or afterwards is unknown"),
}
_DAY_COLUMNS = [
    f"{kind}_{what}_min" for kind in ("day", "night") for what in ("recorded", "sleep", "unknown")
]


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
    unknown_min: dict[str, float]
    """By reason."""


def timeline_of(stages: Stages, epoch_s: float = EPOCH_SECONDS) -> Timeline:
    """From a scoring that has a stage for each epoch."""
    codes = np.select(
        [stages == "W", stages == "N3", np.isin(stages, SLEEP)],
        [WAKE, DEEP, LIGHT],
        code_of("unknown", "unscored"),
    )
    seconds = np.diff(np.round(np.arange(len(codes) + 1) * epoch_s)).astype(int)
    return Timeline(codes.astype(np.uint8).repeat(seconds))


def icu(series: EpochSeries, timeline: Timeline) -> IcuMeasures:
    whole, usable = timeline.measures(), series.values("usable_s").sum() / 60
    return {
        "longest_bout_min": whole.longest_sleep_s / 60 if whole.sleep_s else NO_SLEEP,
        "long_bout_percent": ratio(100 * whole.long_bout_s, whole.sleep_s, NO_SLEEP),
        "usable_signal_min": usable,
        "usable_signal_percent": ratio(
            6000 * usable, series.seconds, Undefined("it has no whole epoch")
        ),
        "days": _days(series, timeline),
        "events": [_event(timeline, t, kind) for t, kind in series.events],
        "unknown_min": {reason: s / 60 for reason, s in whole.unknown_by_reason.items()},
    }


def _days(series: EpochSeries, timeline: Timeline) -> list[dict[str, str | float]] | Undefined:
    """Each day with the night that follows it."""
    if (start := series.origin) is None:
        return Undefined("the start time is unknown")
    days: dict[str, dict[str, float]] = defaultdict(lambda: dict.fromkeys(_DAY_COLUMNS, 0.0))
    for period in series.night.periods(start, start + timedelta(seconds=timeline.seconds)):
        first, last = period.seconds_from(start)
        of_it = timeline.measures(max(0, first), min(last, timeline.seconds))
        days[str(period.date)] |= {
            f"{period.kind}_recorded_min": of_it.recorded_s / 60,
            f"{period.kind}_sleep_min": of_it.sleep_s / 60,
            f"{period.kind}_unknown_min": of_it.unknown_s / 60,
        }
    return [{"date": date, **day} for date, day in days.items()]


def _event(timeline: Timeline, t: float, kind: str) -> EventOutcome:
    outcome = timeline.outcome(t)
    woken = _NOT_FOLLOWED.get(outcome, outcome == "woke")
    return {"t": t, "kind": kind, "followed_by_awakening": woken}
