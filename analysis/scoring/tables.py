"""A scoring as a table, with a row for each epoch, each bout or each event."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import accumulate, pairwise

from .clock_columns import with_colons, with_half_days
from .columns import Column, Columns, from_headings, stage_column, with_times_inferred
from .hypnogram import DAY_SECONDS, Hypnogram
from .intervals import Interval, from_intervals, rows_as_intervals
from .rows import Row, split_rows
from .stage_names import is_stage_like, named_stage, stages_of
from .times import (
    HOUR,
    Times,
    clock_seconds,
    dates_in,
    read_length,
    read_times,
    through_clock_change,
    zone_of,
)

_PREAMBLE_CHARACTERS = 4000
_MAX_TITLE_ROWS = 1000
_COMMENTED_HEADING = re.compile(r'^"?# *(?=onset\W+duration\b)', re.I | re.M)
_ORIGIN = re.compile(r"orig_time *: *(\S+ [\d:.]+)", re.I)
_RECORDING_DATE = re.compile(r"(?:Recording Date|Date d.enregistrement)\W+([\d./-]+)", re.I)
_UNITS_ROW = re.compile(r"(\[[\w:.]*\]|\((s|sec)?\))+|(s|sec)+")
_SAMPLE_HEADING = re.compile(r"\bstratum\W+weight\b", re.I)
_NO_LENGTH = ("", "-", ".", "...", "n/a")


def read_table(text: str, coding: str | None, epoch_s: float) -> Hypnogram:
    rows = split_rows(_COMMENTED_HEADING.sub("", text, count=1))
    return read_rows(rows, coding, epoch_s, text[:_PREAMBLE_CHARACTERS])


def read_rows(rows: list[Row], coding: str | None, epoch_s: float, preamble: str = "") -> Hypnogram:
    body, columns, known = _find_body(rows, epoch_s)
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0] if body else 0
    width = min(200, max([width, *(column.at + 1 for column in columns.values())]))
    table = [[cells[at] if at < len(cells) else "" for _, cells in body] for at in range(width)]
    if not columns:
        columns["stage"] = stage_column(table)
        known = {columns["stage"].at}
    places = [f"line {n}" for n, _ in body]

    # RemLogic repeats the stage beside every other event, so its Event column decides.
    texts = table[columns["event"].at] if "event" in columns else []
    meanings = {text: named_stage(text) for text in set(texts)}
    stages = [meanings[text] for text in texts]
    if not any(stages):
        listed = table[(columns.get("stage") or columns["event"]).at]
        stages = [*stages_of(zip(places, listed, strict=True), coding)]
        texts = listed
    staged = [stage for stage in stages if stage]
    changes = sum(a != b for a, b in pairwise(staged))
    bouts = changes > 1 and changes >= 0.9 * (len(staged) - 1)
    columns, warnings = with_times_inferred(table, columns, known, bouts=bouts)

    if _SAMPLE_HEADING.search(preamble):
        warnings.append(
            "it is a random sample, so its minutes and agreement are not the night's. "
            "idos validate weights it"
        )

    if not columns.keys() & {"onset", "duration", "end", "epoch"}:
        kept = [text for text, stage in zip(texts, stages, strict=True) if stage]
        intervals, doubts = rows_as_intervals(staged, kept, epoch_s)
        return from_intervals(intervals, warnings=warnings + doubts)
    timing = _Timing(table, columns, places, epoch_s)
    onsets, lengths = timing.read(preamble)
    seconds = onsets.seconds
    if onsets.zeros:
        seconds, changed = through_clock_change(seconds, lengths, [*map(bool, stages)])
        warnings += changed
    intervals = [Interval(*each) for each in zip(seconds, lengths, stages, texts, strict=True)]
    scored = from_intervals(intervals, _zeros(onsets, preamble), warnings + timing.warnings)
    return replace(scored, zone=timing.zone)


def _find_body(rows: list[Row], epoch_s: float) -> tuple[list[Row], Columns, set[int]]:
    """The rows below the headings or, with no columns, below the title."""
    for at, (_, cells) in enumerate(rows[:_MAX_TITLE_ROWS]):
        if all(map(is_stage_like, cells)):
            continue
        columns, known = from_headings(cells, epoch_s)
        if columns.keys() & {"stage", "event"} and (
            len(columns) > 1 or len(rows[-1][1]) == len(cells)
        ):
            # A heading may be repeated on each page, and be followed by a row of units.
            below = (row for row in rows[at + 1 :] if row[1] != cells)
            body = [row for row in below if not _UNITS_ROW.fullmatch("".join(row[1]))]
            return body, columns, known
    if len(rows[-1][1]) > 20:  # the whole night on one line
        rows = [(n, [cell]) for n, cells in rows if len(cells) > 20 for cell in cells]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for at, (_, cells) in enumerate(rows):
        if len(cells) == width and any(map(is_stage_like, cells)):
            return rows[at:], {}, set()
    raise ValueError("no sleep stages were found in it. Export the scoring with its stages")


class _Timing:
    """Each row's onset and length, from whichever columns there are."""

    def __init__(
        self, table: Sequence[list[str]], columns: Columns, places: list[str], epoch_s: float
    ) -> None:
        self._table, self._columns, self._places, self._epoch_s = [*table], columns, places, epoch_s
        self.warnings: list[str] = []
        moments = [c.at for c in map(columns.get, ("onset", "end")) if c and c.unit_s is None]
        written = with_colons([table[at][row] for row in range(len(places)) for at in moments])
        if (plain := with_half_days(written)) != written:
            self.warnings.append(
                f"its 12-hour clock has no AM or PM, so it was taken to begin at {plain[0]}. "
                "If that is wrong, give --start"
            )
        for n, at in enumerate(moments):
            self._table[at] = plain[n :: len(moments)]
        self.zone = zone_of(plain[0]) if plain and clock_seconds(plain[0]) is not None else None

    def read(self, preamble: str) -> tuple[Times, list[float]]:
        onset, duration, end, epoch = map(self._columns.get, ("onset", "duration", "end", "epoch"))
        if onset:
            onsets = self._times(onset)
            if duration:
                return onsets, self._lengths(duration, in_days=onsets.in_days)
            lengths = self._until(end, onset, onsets) if end else [0.0] * len(self._places)
            steps = [b - a for a, b in pairwise(onsets.seconds)]
            short = [step - length for step, length in zip(steps, lengths, strict=False)]
            if end and end.unit_s and 2 * short.count(end.unit_s) > len(short):
                # The end is the bout's last epoch, second or minute, not the one after it.
                lengths = [length + end.unit_s for length in lengths]
                if onsets.seconds[0] == end.unit_s:  # and they count from 1
                    onsets = Times([t - end.unit_s for t in onsets.seconds])
            return onsets, lengths
        lengths = self._lengths(duration, in_days=False) if duration else []
        if epoch:
            numbers = self._lengths(Column(epoch.at, 1), in_days=False)
            first = min(1, *numbers)  # most programs count from 1
            onsets = Times([(number - first) * self._epoch_s for number in numbers])
            by_epoch = sum(b - a == 1 for a, b in pairwise(numbers)) >= 0.7 * (len(numbers) - 1)
            return onsets, lengths or [self._epoch_s * by_epoch] * len(numbers)
        if end or self._are_ends(lengths, preamble):
            ends = self._times(end) if end else Times(lengths)
            if ends.zeros:
                raise ValueError("its rows have an end but no start. Export their starts too")
            starts = [0.0, *ends.seconds[:-1]]
            lengths = [b - a for a, b in zip(starts, ends.seconds, strict=True)]
        if min(lengths, default=1) <= 0:
            place = self._places[lengths.index(min(lengths))]
            raise ValueError(f"{place} has no length, so the rows after it cannot be placed")
        return Times([0.0, *accumulate(lengths)][:-1]), lengths

    def _are_ends(self, lengths: list[float], preamble: str) -> bool:
        """Visbrain heads the end of each bout "Duration"."""
        rising = all(a < b for a, b in pairwise(lengths))
        if re.search(r"\*Duration_", preamble, re.I):
            return rising
        if rising and len(lengths) > 2:
            read_as = "the bouts' ends, as Visbrain writes them" if len(lengths) > 3 else "lengths"
            self.warnings.append(f"its durations only rise, and were read as {read_as}")
        return rising and len(lengths) > 3

    def _times(self, column: Column) -> Times:
        cells = self._table[column.at]
        if (date := self._columns.get("date")) and cells and clock_seconds(cells[0]) is not None:
            cells = [f"{day} {cell}" for day, cell in zip(self._table[date.at], cells, strict=True)]
        return read_times(self._places, cells, column.unit_s)

    def _lengths(self, column: Column, *, in_days: bool) -> list[float]:
        lengths = []
        for place, text in zip(self._places, self._table[column.at], strict=True):
            if text.lower() in _NO_LENGTH:
                lengths.append(0.0)
            elif text.count(":") == 2 and (clock := clock_seconds(text)) is not None:
                lengths.append(clock)
            elif (value := read_length(place, text)) < 0.5 and in_days and not column.unit_s:
                lengths.append(float(round(value * DAY_SECONDS)))
            else:
                lengths.append(value * (column.unit_s or 1))
        return lengths

    def _until(self, end: Column, onset: Column, onsets: Times) -> list[float]:
        lengths = []
        pairs = zip(self._places, self._table[onset.at], self._table[end.at], strict=True)
        for place, start, stop in pairs:
            clocks = clock_seconds(start), clock_seconds(stop)
            if stop.lower() in _NO_LENGTH:
                length = 0.0
            elif stop.startswith("+"):  # Luna's way to give a length
                length = read_length(place, stop)
            elif clocks[0] is not None and clocks[1] is not None:
                length = (clocks[1] - clocks[0]) % DAY_SECONDS
            elif onsets.in_days:
                days = read_length(place, stop) - read_length(place, start)
                length = round(days % 1 * DAY_SECONDS)
            else:
                length = read_length(place, stop) * (end.unit_s or onset.unit_s or 1)
                length -= read_length(place, start) * (onset.unit_s or 1)
            if onsets.zeros and length > DAY_SECONDS - HOUR:  # the clocks went back within it
                length += HOUR - DAY_SECONDS
            if length < 0:
                raise ValueError(f"{place} ends before it starts. Check the headings")
            lengths.append(length)
        return lengths


def _zeros(onsets: Times, preamble: str) -> Sequence[datetime | time]:
    """With the date or time that the lines above the table give, where the rows have none."""
    if not onsets.zeros and (origin := _ORIGIN.search(preamble)):
        seconds = timedelta(seconds=clock_seconds(origin[1]) or 0)
        return [day + seconds for day in dates_in(origin[1]).values()]
    if onsets.zeros == [time()] and (stated := _RECORDING_DATE.search(preamble)):
        # The scoring may begin after midnight, on the day after the recording did.
        days = dates_in(stated[1]).values()
        return [day + timedelta(days=later) for later in (0, 1) for day in days] or onsets.zeros
    return onsets.zeros
