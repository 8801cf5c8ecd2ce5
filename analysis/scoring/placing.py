"""Where a table's times lie on a recording, whose start has a time zone if that is known."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np

from .hypnogram import DAY_SECONDS, MAX_DAYS, Hypnogram, seconds_of_day


def seconds_into(start: datetime, moment: datetime) -> float:
    """If either has no zone, both are taken to be on the same clock."""
    if start.tzinfo is None:
        return (moment.replace(tzinfo=None) - start).total_seconds()
    moment = moment.replace(tzinfo=moment.tzinfo or start.tzinfo)
    return (moment.astimezone(UTC) - start.astimezone(UTC)).total_seconds()


def next_time(start: datetime, clock: time) -> datetime:
    """The first moment from the start on at which a clock, in its own zone, shows this."""
    day = (start.astimezone(clock.tzinfo) if start.tzinfo and clock.tzinfo else start).date()
    moment = datetime.combine(day, clock)
    return moment + timedelta(days=seconds_into(start, moment) <= -1)


def is_made_up(start: datetime, day: date) -> bool:
    """Dates are often changed to hide who it is. One that is near is just another day."""
    return abs((day - start.date()).days) > MAX_DAYS


def about_zone(start: datetime | None, zone: tzinfo | None) -> list[str]:
    if start is None or start.tzinfo or zone is None:
        return []
    return [
        f"its times are in the time zone {zone}, but the recording does not state its zone, so "
        "they were read as times on the recording's clock. If that clock was in another zone, "
        "write them in that one"
    ]


def offset_of(scored: Hypnogram, start: datetime | None, seconds: float) -> float:
    """Where in a recording the scoring begins. Raises ValueError if it lies outside."""
    length = len(scored.stages) * scored.epoch_s

    def overlap(offset: float) -> float:
        return min(seconds, offset + length) - max(0, offset)

    if scored.start is None or start is None:
        if scored.offset_s and overlap(scored.offset_s) <= 0:
            raise ValueError(
                f"the scoring begins at {scored.offset_s:g} s, after the recording's end. "
                "Check that they belong together, or give --start"
            )
        return scored.offset_s
    exact = max((seconds_into(start, each) for each in _dated(scored)), key=overlap, default=None)
    if exact is not None and overlap(exact) > 0:
        return exact
    clock = (datetime.min + timedelta(seconds=seconds_of_day(scored.start))).time()
    later = seconds_into(start, next_time(start, clock.replace(tzinfo=scored.zone)))
    offset = max(later, later - DAY_SECONDS, key=overlap)
    if overlap(offset) <= 0:
        zone = f" {scored.zone}" if scored.zone else ""
        raise ValueError(
            f"the scoring begins at {scored.start:%H:%M:%S}{zone}, and lies outside the recording "
            f"that begins at {start:%H:%M:%S}. Check that they belong together, or give --start"
        )
    return offset


def placed(scored: Hypnogram, start: datetime | None, seconds: float) -> tuple[Hypnogram, float]:
    """A scoring and its offset on a recording, with warnings where that is in doubt."""
    offset = offset_of(scored, start, seconds)
    told, dated = [*scored.warnings, *about_zone(start, scored.zone)], _dated(scored)
    if scored.start and start and offset not in [seconds_into(start, each) for each in dated]:
        if offset + DAY_SECONDS < seconds:
            told.append(
                "it has no date that lies in the recording, so it was laid on the first day. For "
                "another, give --start 'YYYY-MM-DD HH:MM:SS'"
            )
        elif not all(is_made_up(start, each.date()) for each in dated):
            told.append(
                "its date is not the recording's, so only its time of day was used. Check that "
                "they belong together"
            )
    stages, special = scored.stages, dict(scored.special)
    if scored.open_ended and (more := int((seconds - offset) // scored.epoch_s) - len(stages)) > 0:
        if last := special.get(len(stages) - 1):
            special |= dict.fromkeys(range(len(stages), len(stages) + more), last)
        stages = np.append(stages, stages[-1:].repeat(more))
        told.append("its last stage was taken to last until the signal ends")
    return replace(scored, stages=stages, special=special, warnings=told), offset


def about_the_scoring(
    scored: Hypnogram, offset: float, start: datetime | None, seconds: float
) -> list[str]:
    told = [f"the scoring: {warning}" for warning in scored.warnings]
    length = len(scored.stages) * scored.epoch_s
    if scored.origin == "person" and (scored.start is None or start is None):
        if abs(offset + length - seconds) > 120:
            told.append(
                f"the scoring has {length / 60:.0f} min and the signal "
                f"{seconds / 60:.0f} min; with no clock times, it was laid {offset:g} s in"
            )
    elif offset < -120 or offset + length > seconds + 120:
        told.append("the scoring goes beyond the signal")
    return told


def _dated(scored: Hypnogram) -> list[datetime]:
    found = [scored.start] if isinstance(scored.start, datetime) else scored.possible_starts
    return [each.replace(tzinfo=each.tzinfo or scored.zone) for each in found]
