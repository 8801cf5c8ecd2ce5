"""The picture of a stay: a row for each day with the night that follows it."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.timeline import DEEP, FIRST_UNKNOWN, LIGHT, WAKE
from ..scoring.hypnogram import DAY_SECONDS, seconds_of_day
from ..stay import Stay
from .charts import WIDTH, Panel
from .span import Span

_COLUMN_SECONDS, _HEIGHT = 300, 30
_COLUMNS = DAY_SECONDS // _COLUMN_SECONDS
_LAYERS = {"N3": DEEP, "S": LIGHT, "awake": WAKE, "gap": FIRST_UNKNOWN}
"""The CSS class of each state, from the bottom of a column up."""
_CLOCK_CHANGE_STEP_SECONDS = 60


class DayRows(NamedTuple):
    rows: list[Panel]
    ticks: list[tuple[float, str]]
    dusk: float | None
    """Where the night begins in each row."""
    has_clock_change: bool


def day_rows(span: Span) -> DayRows:
    """The rows follow the wall clock. Without a start time, they count from the start."""
    stay, codes = span.stay, span.timeline.codes
    dawn = seconds_of_day(stay.night.end) if stay.start else 0
    first_row = _first_dawn(stay)
    place = _places(stay, first_row, len(codes))
    count = int(place.max()) // DAY_SECONDS + 1

    columns, states = place // _COLUMN_SECONDS, np.minimum(codes, FIRST_UNKNOWN)
    seconds = [
        np.bincount(columns[states == s], minlength=count * _COLUMNS) for s in _LAYERS.values()
    ]
    tops = np.cumsum(seconds, axis=0)
    # The hour that a clock change repeats has twice the seconds.
    heights = _HEIGHT * tops / np.maximum(tops[-1], _COLUMN_SECONDS)

    def marks(times: ArrayLike, row: int, y: int) -> str:
        at = place[np.clip(np.array(times, int), 0, len(place) - 1)] / DAY_SECONDS - row
        return "".join(f"M{x} {y}v6" for x in np.unique(np.round(WIDTH * at[at // 1 == 0], 1)))

    care = [t for t, _, _ in span.care]
    woke = [t for t, _, outcome in span.care if outcome == "woke"]
    alarms = [alarm.t for alarm in stay.alarms]
    rows = []
    for row, layers in enumerate(np.split(heights, count, axis=1)):
        areas = zip(reversed(_LAYERS), map(_area, layers[::-1]), strict=True)
        day = first_row and first_row.date() + timedelta(days=row)
        rows.append(
            {
                "title": stay.day_in_words(day) if day else f"From hour {24 * row}",
                "height": _HEIGHT + 16,
                "shapes": {
                    **dict(areas),
                    "mark": marks(care, row, _HEIGHT + 2),
                    "notable": marks(woke, row, _HEIGHT + 2),
                    "alarm": marks(alarms, row, _HEIGHT + 9),
                },
            }
        )

    def x(clock_s: float) -> float:
        return round(WIDTH * ((clock_s - dawn) % DAY_SECONDS) / DAY_SECONDS, 1)

    return DayRows(
        rows,
        sorted((x(3600 * h), f"{h:02}:00" if stay.start else f"+{h}") for h in range(0, 24, 3)),
        x(seconds_of_day(stay.night.begin)) if stay.start else None,
        bool(np.any(np.diff(place) != 1)),
    )


def _first_dawn(stay: Stay) -> datetime | None:
    """On the wall clock, the last end of a night before the stay begins."""
    if (start := stay.wall_clock(0)) is None:
        return None
    day = start.date() - timedelta(days=start.time() < stay.night.end)
    return datetime.combine(day, stay.night.end)


def _places(stay: Stay, first_row: datetime | None, seconds: int) -> NDArray[np.int64]:
    """For each second, how long after the beginning of the first row the wall clock puts it."""
    shifts = [
        (wall.replace(tzinfo=None) - first_row).total_seconds() - t
        if first_row and (wall := stay.wall_clock(t))
        else 0
        for t in range(0, seconds, _CLOCK_CHANGE_STEP_SECONDS)
    ]
    shift = np.array(shifts, np.int64).repeat(_CLOCK_CHANGE_STEP_SECONDS)[:seconds]
    return np.maximum(0, np.arange(seconds) + shift)


def _area(heights: NDArray[np.float64]) -> str:
    tops = np.round(_HEIGHT - heights, 1)
    changes = np.flatnonzero(np.diff(tops, prepend=_HEIGHT))
    steps = "".join(f"H{WIDTH * at / _COLUMNS:.1f}V{tops[at]:g}" for at in changes)
    return steps and f"M0 {_HEIGHT}{steps}H{WIDTH}V{_HEIGHT}z"
