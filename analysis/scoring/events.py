"""From timed events, as most scoring programs export them, to a hypnogram."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...hardware.channels.labels import words
from .hypnogram import DAY_SECONDS, MAX_DAYS, UNSCORED, Hypnogram

_AROUSAL = re.compile(r"AROUSAL|MICROEVEIL|MICRODESPERTAR")
_LIGHTS_OFF = re.compile(r"LIGHTS?(OFF|OUT)|LICHTAUS|LUMIERES?ETEINTE")
_LIGHTS_ON = re.compile(r"LIGHTS?ON|LICHTAN|LUMIERES?ALLUMEE")


class Event(NamedTuple):
    onset: float
    duration: float
    """Zero if it is not stated."""
    stage: str | None
    text: str = ""


def from_events(events: Sequence[Event], zero: datetime | time | None) -> Hypnogram:
    """`zero` is the clock time of onset 0."""
    staged = sorted((event for event in events if event.stage), key=lambda event: event.onset)
    if not any(event.stage != UNSCORED for event in staged):
        raise ValueError("it holds no sleep stages. Export the scoring with its stages")
    first = staged[0].onset
    epoch_s = _epoch_length(staged)
    if staged[-1].onset + max(event.duration for event in staged) - first > MAX_DAYS * DAY_SECONDS:
        raise ValueError(f"its stages span more than {MAX_DAYS} days. Check its times")

    # Where no length is stated and some stages lie far apart, only the changes are listed.
    changes_only = not any(event.duration for event in staged) and all(
        a.stage != b.stage for a, b in pairwise(staged)
    )
    scored: dict[int, str] = {}
    for event, following in zip(staged, [*staged[1:], None], strict=True):
        until_next = following.onset - event.onset if following and changes_only else 0
        begin = round((event.onset - first) / epoch_s)
        for epoch in range(begin, begin + max(1, round((event.duration or until_next) / epoch_s))):
            if scored.setdefault(epoch, event.stage or UNSCORED) != event.stage:
                raise ValueError(
                    f"it has two stages at {epoch * epoch_s / 60:g} min from its start. "
                    "Export one scoring only, without a clock change"
                )
    count = max(epoch for epoch, stage in scored.items() if stage != UNSCORED) + 1
    missing = sum(epoch not in scored for epoch in range(count))

    def onsets(pattern: re.Pattern[str]) -> list[float]:
        named = (e for e in events if not e.stage and pattern.search("".join(words(e.text))))
        return sorted(event.onset - first for event in named)

    off, on = onsets(_LIGHTS_OFF), onsets(_LIGHTS_ON)
    return Hypnogram(
        stages=np.array([scored.get(epoch, UNSCORED) for epoch in range(count)], "U2"),
        epoch_s=epoch_s,
        start=_later(zero, first),
        lights_off_s=off[0] if off else None,
        lights_on_s=on[-1] if on and on[-1] > max([0, *off[:1]]) else None,
        arousals=onsets(_AROUSAL) or None,
        warnings=[f"{missing} epochs are missing, and count as unscored"] * bool(missing),
    )


def _epoch_length(staged: list[Event]) -> float:
    steps = np.diff([event.onset for event in staged]).tolist()
    lengths = np.array([x for x in (*steps, *(event.duration for event in staged)) if x > 0])
    for seconds in (30.0, 20.0, 15.0, 10.0):
        if (
            not len(lengths)
            or np.mean(np.abs(lengths - seconds * np.rint(lengths / seconds).clip(1)) <= 1) > 0.9
        ):
            return seconds
    raise ValueError("its stages do not come in epochs of 30, 20, 15 or 10 s. Check its times")


def _later(zero: datetime | time | None, seconds: float) -> datetime | time | None:
    if isinstance(zero, time):
        return (
            datetime.combine(datetime(2000, 1, 1), zero) + timedelta(seconds=seconds % DAY_SECONDS)
        ).time()
    return zero and zero + timedelta(seconds=max(-1e9, min(seconds, 1e9)))
