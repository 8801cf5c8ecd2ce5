"""From recordings to patients: joining those of one pseudonym, and adding a table's values."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ...dsp.timeline import NOT_RECORDED, code_of
from ...dsp.ward_values import RCSQ, ROOM
from ..scoring.hypnogram import DAY_SECONDS
from ..stay import Stay, StayValue
from ..values_table import ValueRow, read_values

_MAX_OVERLAP_SECONDS = 60
"""Two amplifiers' clocks may differ a little."""


def joined(stays: list[Stay]) -> tuple[list[Stay], list[str]]:
    """A patient's recordings that lie less than a day apart become one stay. With warnings."""
    by_patient: defaultdict[str, list[Stay]] = defaultdict(list)
    # A pseudonym may have been corrected between two recordings of a stay.
    newest = {s.stay: s.pseudonym for s in sorted((s for s in stays if s.stay), key=_timestamp)}
    for stay in stays:
        stay.pseudonym = newest.get(stay.stay, stay.pseudonym)
        by_patient[_key(stay.pseudonym)].append(stay)
    found: list[Stay] = []
    warnings = []
    for _, own in sorted(by_patient.items()):
        _give_one_zone(own)
        own.sort(key=_start)
        found.append(own[0])
        for later in own[1:]:
            stay, later.pseudonym = found[-1], own[0].pseudonym
            gap = stay.seconds_until(later) - len(stay.codes)
            if gap < -_MAX_OVERLAP_SECONDS:
                warnings.append(
                    f"{stay.pseudonym} has two recordings at once, from "
                    f"{later.wall_clock(0):%Y-%m-%d %H:%M}, and so two rows for that time. "
                    "If they are two patients, give them two pseudonyms"
                )
            elif gap < DAY_SECONDS and later.night != stay.night:
                warnings.append(
                    f"{stay.pseudonym} has another night window from "
                    f"{later.wall_clock(0):%Y-%m-%d %H:%M}, and so may have two rows for that time"
                )
            if -_MAX_OVERLAP_SECONDS <= gap < DAY_SECONDS and later.night == stay.night:
                in_one_bed = later.stay and later.stay == stay.stay
                stay.extend(
                    later, between=code_of("unknown", "missing") if in_one_bed else NOT_RECORDED
                )
            else:
                found.append(later)
    return found, warnings


def add_values(stays: list[Stay], table: Path) -> Iterator[str]:
    """Yields warnings. Raises ValueError if the table cannot be used."""
    clocks = [stay.wall_clock(t) for stay in stays for t in (0, len(stay.codes))]
    moments = [each.replace(tzinfo=None) for each in clocks if each]
    rows = read_values(table, (min(moments), max(moments)))
    patients = {_key(stay.pseudonym) for stay in stays}
    if len(patients) > 1 and not all(row.pseudonym for row in rows):
        raise ValueError("it needs a column pseudonym, since there are several patients")
    unplaced: defaultdict[str, list[int]] = defaultdict(list)
    entered = [list(stay.ward_values) for stay in stays]
    for row in rows:
        own = [s for s in stays if _key(row.pseudonym or s.pseudonym) == _key(s.pseudonym)]
        placed = (_add(stay, row) for stay in own)
        # Which night a rating is about is settled later, so each of their stays gets it.
        if not any(list(placed) if row.name in RCSQ else placed):
            why = "lie outside their patient's days" if own else "are of no recorded patient"
            unplaced[why].append(row.line)
    for stay, known in zip(stays, entered, strict=True):
        stay.ward_values = _each_once(known, stay.ward_values[len(known) :])
    for why, lines in unplaced.items():
        yield f"{len(lines)} value(s) {why}, and were left out. The first is on line {lines[0]}"


def unused_ratings(stays: list[Stay]) -> list[str]:
    """Warnings for patients whose RCSQ is in no row."""
    asked = {s.pseudonym for s in stays if any(each.name in RCSQ for each in s.ward_values)}
    used = {s.pseudonym for s in stays if any(map(s.rcsq, s.periods()))}
    return [
        f"{name}'s RCSQ is about no recorded night. It rates the last that was at least half over"
        for name in sorted(asked - used)
    ]


def _add(stay: Stay, row: ValueRow) -> bool:
    start, periods = _start(stay), stay.periods()
    time = row.time
    if start.tzinfo:
        time = (time if time.tzinfo else time.replace(tzinfo=stay.night.zone)).astimezone(UTC)
    elif time.tzinfo:
        raise ValueError(
            f"line {row.line} has a time zone, and {stay.pseudonym}'s recording has none. "
            "Give --time-zone"
        )
    t = (time - start).total_seconds()
    if row.name in ROOM:
        if inside := 0 <= t < len(stay.codes):
            nothing = np.full(len(stay.codes), np.nan, np.float32)
            stay.room.setdefault(row.name, nothing)[int(t)] = row.value
        return inside
    # A night is rated on the next day, by when its recording may have ended.
    late = timedelta(days=row.name in RCSQ)
    if inside := periods[0].begin <= time < periods[-1].end + late:
        stay.ward_values.append(StayValue(t, row.name, row.value, row.unit))
    return inside


def _each_once(entered: list[StayValue], from_table: list[StayValue]) -> list[StayValue]:
    """A table gives to the minute what staff may also have entered at the bedside."""
    times = defaultdict[tuple[object, ...], list[float]](list)
    for each in entered:
        times[each[1:]].append(each.t)
    new = (v for v in from_table if all(abs(t - v.t) >= 60 for t in times[v[1:]]))
    return sorted([*entered, *dict.fromkeys(new)], key=lambda value: value.t)


def _give_one_zone(stays: list[Stay]) -> None:
    """A file from elsewhere has no zone, and is on the clock of the same patient's others."""
    zone = next((stay.night.zone for stay in stays if _start(stay).tzinfo), None)
    for stay in stays:
        if zone and not _start(stay).tzinfo:
            stay.start = _start(stay).replace(tzinfo=zone)
            stay.night = replace(stay.night, zone=zone)


def _start(stay: Stay) -> datetime:
    assert stay.origin
    return stay.origin


def _timestamp(stay: Stay) -> float:
    return _start(stay).timestamp()


def _key(pseudonym: str) -> str:
    return unicodedata.normalize("NFKC", pseudonym).strip().casefold()
