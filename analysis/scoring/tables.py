"""Scoring as delimited text: RemLogic, Noxturnal, or any table or list with a stage to a row."""

import csv
import re
from collections import Counter
from datetime import time
from itertools import pairwise

import numpy as np

from ...hardware.channels.labels import words
from .events import Event, from_events
from .hypnogram import DAY_SECONDS, Hypnogram
from .stage_names import named_stage, number_in, stages_of

_Row = tuple[int, list[str]]
_CLOCK = re.compile(
    r"(?:.*[ T])??(\d{1,2})[:.](\d\d)[:.](\d\d(?:[.,]\d+)?)\s*(?:([AP])\.?M\.?)?Z?", re.I
)
_SHORT_CLOCK = re.compile(r"(?:.*[ T])??(\d{1,2}):(\d\d)()\s*(?:([AP])\.?M\.?)?", re.I)
_REMARK = re.compile(r"sep=|#(?!N/A|[A-Z/0]+[!?])")
"""A spreadsheet's #N/A is no remark: skipping it would shift every later epoch."""
_HEADINGS = {
    "event": r"EVENT(NAME|TYPE)?|EVENEMENT|EREIGNIS|ANNOTATION|DESCRIPTION",
    "stage": r"(SLEEP|SCHLAF)?(STAGES?|STADIUM|STADE|STATE)|HYPNO(GRAM)?|SCOR(E|ING)|LABEL",
    "duration": r"(DURATION|DUREE|DAUER|LENGTH)(S|SECS?|SECONDS)?",
    "onset": r"(RECORDING)?(ONSET|START|TIME|STARTTIME|T|HEUREDEDEBUT|ANFANGSZEIT)"
    r"(S|SECS?|SECONDS|HHMMSS)?",
    "epoch": r"EPOCH(INDEX|NUMBER|NO|NR)?",
}


def clock_seconds(text: str) -> float | None:
    """Seconds since midnight. A date before the time is ignored: 01/02 could be either month."""
    match = _CLOCK.fullmatch(text.strip()) or _SHORT_CLOCK.fullmatch(text.strip())
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    hour = hour % 12 + 12 * (match[4].upper() == "P") if match[4] else hour
    return 3600 * hour + 60 * minute + second if hour < 24 and minute < 60 and second < 60 else None


def read_table(text: str, coding: str | None, epoch_s: float) -> Hypnogram:
    rows = split_rows(text)
    for at, (_, cells) in enumerate(rows):
        columns = _columns(cells)
        if ("stage" in columns or "event" in columns) and (
            len(columns) > 1 or len(rows[-1][1]) == len(cells)
        ):
            # A heading may be repeated on each page, and be followed by a row of units.
            body = [
                r
                for r in rows[at + 1 :]
                if r[1] != cells and not re.fullmatch(r"(\[\w*\])+", "".join(r[1]))
            ]
            return _with_headings(body, columns, coding, epoch_s)
    return _without_headings(rows, coding, epoch_s)


def split_rows(text: str) -> list[_Row]:
    numbered = enumerate(text.replace("\xa0", " ").split("\n"), 1)
    lines = [(n, line) for n, line in numbered if line.strip(' \t,;|"') and not _REMARK.match(line)]
    if not lines:
        raise ValueError("it is empty. Export it again")
    # Decimal commas are common beside semicolons and tabs, so those go first.
    separator = next(
        (s for s in "\t;|," if 2 * sum(s in line for _, line in lines) > len(lines)), None
    )
    spaced = 2 * sum(_stage_like(line) for _, line in lines) < len(lines)
    try:
        split = [
            (
                n,
                line.split()
                if not separator and spaced
                else next(csv.reader([line], delimiter=separator or "\t", skipinitialspace=True)),
            )
            for n, line in lines
        ]
    except csv.Error:
        raise ValueError("it is not a text table. Export it as text or CSV") from None
    rows = [(n, [cell.strip() for cell in cells]) for n, cells in split]
    for _, cells in rows:
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
    return rows


def _stage_like(text: str) -> bool:
    text = text.strip(' "')
    return number_in(text) is not None or named_stage(text) is not None


def _columns(cells: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for at, cell in enumerate(cells):
        for role, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, "".join(words(cell))) and not named_stage(cell):
                found.setdefault(role, at)
    return found


def _with_headings(
    body: list[_Row], columns: dict[str, int], coding: str | None, epoch_s: float
) -> Hypnogram:
    def column(role: str) -> list[str]:
        at = columns.get(role, 1 << 30)
        return [cells[at] if at < len(cells) else "" for _, cells in body]

    places = [f"line {n}" for n, _ in body]
    names = column("event")
    # RemLogic repeats the stage beside every other event, so its Event column decides.
    stages = [named_stage(name) for name in names]
    if not any(stages):
        stages = [
            *stages_of(
                zip(places, column("stage" if "stage" in columns else "event"), strict=True), coding
            )
        ]
    zero = None
    if "onset" in columns:
        onsets, zero = _onsets(places, column("onset"))
        lengths = [
            _number(place, text) if text.strip("-") else 0.0
            for place, text in zip(places, column("duration"), strict=True)
        ]
    else:
        numbers = map(_number, places, column("epoch")) if "epoch" in columns else range(len(body))
        onsets, lengths = [number * epoch_s for number in numbers], [epoch_s] * len(body)
    events = [Event(*each) for each in zip(onsets, lengths, stages, names, strict=True)]
    return from_events(events, zero)


def _without_headings(rows: list[_Row], coding: str | None, epoch_s: float) -> Hypnogram:
    if len(rows[-1][1]) > 20:  # the whole night on one line
        rows = [(n, [cell]) for n, cells in rows if len(cells) > 20 for cell in cells]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]

    def is_data(row: _Row) -> bool:
        return len(row[1]) == width and any(map(_stage_like, row[1]))

    title = next((at for at, row in enumerate(rows) if is_data(row)), None)
    if title is None:
        raise ValueError("no sleep stages were found in it. Export the scoring with its stages")
    body, columns = rows[title:], {}
    table = [[cells[at] if at < len(cells) else "" for _, cells in body] for at in range(width)]
    staged = [
        at
        for at, cells in enumerate(table)
        if np.mean([*map(_stage_like, cells)]) > 0.8 and len(set(cells)) < 16
    ]
    named = [at for at in staged if any(map(named_stage, table[at]))]
    if len(named or staged) != 1:
        raise ValueError("it is not clear which column holds the stages. Head that one 'stage'")
    columns["stage"] = (named or staged)[0]
    for at, cells in enumerate(table):
        if clock_seconds(cells[0]) is not None:
            columns.setdefault("onset", at)
    return _with_headings(body, columns, coding, epoch_s)


def _number(place: str, text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = np.nan
    if not 0 <= value < 1e10:
        raise ValueError(f"{place} has a time that cannot be read. Write seconds, or HH:MM:SS")
    return value


def _onsets(places: list[str], cells: list[str]) -> tuple[list[float], time | None]:
    clocks = [clock_seconds(cell) for cell in cells]
    if not clocks or clocks[0] is None:
        return [*map(_number, places, cells)], None
    onsets = [clocks[0]]
    for place, (before, now) in zip(places[1:], pairwise(clocks), strict=True):
        if before is None or now is None:
            raise ValueError(f"{place} has a time that cannot be read. Write HH:MM:SS")
        # The shorter way round the clock: past midnight, or back to an event listed out of order.
        onsets.append(onsets[-1] + (now - before + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2)
    return onsets, time() if onsets[0] else None
