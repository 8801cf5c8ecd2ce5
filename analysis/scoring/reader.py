"""Reading a scoring file of any kind."""

import json
import math
import re
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

from ...hardware.edf.annotations import read_annotations
from ...hardware.text import read_text
from .hypnogram import DAY_SECONDS, Hypnogram, seconds_of_day
from .intervals import Interval, from_intervals, rows_as_intervals
from .stage_names import named_stage, stages_of
from .tables import read_rows, read_table
from .times import clock_seconds, dates_in, zone_of

_MAX_MEGABYTES = 32
_JSON_LISTS = r"(sleep_?)?stages?|hypnogram|bouts|epochs|events|annotations|description"


def read_hypnogram(
    path: str | PathLike[str],
    *,
    coding: str | None = None,
    epoch_s: float = 30,
    start: str | None = None,
    lights_off: str | None = None,
    lights_on: str | None = None,
) -> Hypnogram:
    """Read a person's scoring. Raises ValueError, with the cause and the way out.

    `coding` says what numbers mean, and `epoch_s` how long an untimed row is. The others are clock
    times, HH:MM:SS, for what the file does not state. `start` may have a date before it.
    """
    if not 1 <= epoch_s <= 300:
        raise ValueError(f"an untimed row has 1 to 300 s, not {epoch_s:g}")
    scored = _read(Path(path), coding, epoch_s)
    if start:
        since_midnight = timedelta(seconds=int(_clock(start)))
        dated = [day + since_midnight for day in dates_in(start).values()]
        given = dated[0] if len(dated) == 1 else (datetime.min + since_midnight).time()
        scored = replace(scored, start=given, possible_starts=dated, zone=zone_of(start))
    if not (lights_off or lights_on):
        return scored
    if scored.start is None:
        raise ValueError("it has no clock times, so the lights' times need --start HH:MM:SS too")
    zero, length = seconds_of_day(scored.start), len(scored.stages) * scored.epoch_s
    off, on = scored.lights_off_s, scored.lights_on_s
    if lights_off:
        off = (_clock(lights_off) - zero) % DAY_SECONDS
        off -= DAY_SECONDS * (off >= length)  # they went off before the scoring began
        if off < -3 * 3600:
            raise ValueError(f"lights off at {lights_off} is outside the scoring. Check the times")
    if lights_on:
        on = (off or 0) + (_clock(lights_on) - zero - (off or 0)) % DAY_SECONDS
    return replace(scored, lights_off_s=off, lights_on_s=on)


def _clock(text: str) -> float:
    if (seconds := clock_seconds(text, dotted=True)) is None:
        raise ValueError(f"write a clock time as HH:MM:SS, not {text!r}")
    return seconds


def _read(path: Path, coding: str | None, epoch_s: float) -> Hypnogram:
    if _is_edf(path):
        start, notes = read_annotations(path)
        return from_intervals(
            [Interval(n.onset, n.duration, named_stage(n.text), n.text) for n in notes],
            [start] if start else [],
        )
    text = read_text(path, _MAX_MEGABYTES, any_encoding=True)
    opening = text.lstrip()[:1]
    if opening == "<":
        return _from_xml(text)
    if opening in ("[", "{") and path.suffix.lower() not in (".csv", ".tsv"):
        return _from_json(text, coding, epoch_s)
    return read_table(text, coding, epoch_s)


def _is_edf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(256)
    except OSError:
        return False  # reading it as text will say why
    return head[:8] in (b"0       ", b"\xffBIOSEMI") and b"\n" not in head


def _from_json(text: str, coding: str | None, epoch_s: float) -> Hypnogram:
    """A list of stages, a list of rows, or a list for each column."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON: {error}") from None
    if isinstance(found, dict):
        named = {key.lower(): value for key, value in found.items()}
        stated = (
            v for k, v in named.items() if re.fullmatch(r"epoch_?(length|duration)?(_s(ec)?)?", k)
        )
        epoch_s = next((v for v in stated if type(v) in (int, float) and 1 <= v <= 300), epoch_s)
        lists = {key: value for key, value in named.items() if isinstance(value, list) and value}
        found = next((v for k, v in lists.items() if re.fullmatch(_JSON_LISTS, k)), None)
        if found and not isinstance(found[0], dict | list):
            columns = {key: value for key, value in lists.items() if len(value) == len(found)}
            found = [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
    if not (isinstance(found, list) and found):
        raise ValueError('it must be a list of stages, or have one under "stages"')

    headings = list(found[0]) if isinstance(found[0], dict) else []
    rows = [(0, headings)] if headings else []
    for number, item in enumerate(found, 1):
        cells = (
            map(item.get, headings)
            if isinstance(item, dict)
            else item
            if isinstance(item, list)
            else [item]
        )
        rows.append((number, ["" if cell is None else str(cell) for cell in cells]))
    if not headings and all(len(cells) == 1 for _, cells in rows):
        rows.insert(0, (0, ["stage"]))
    try:
        return read_rows(rows, coding, epoch_s)
    except ValueError as error:
        raise ValueError(re.sub(r"^line", "item", str(error))) from None


def _from_xml(text: str) -> Hypnogram:
    """Compumedics lists R&K numbers; NSRR has events. Both count from the recording's start."""
    if "<!ENTITY" in text:
        raise ValueError("it defines XML entities, which no scoring needs. Export it again")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text, flags=re.I))
    except ElementTree.ParseError as error:
        raise ValueError(f"it is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()

    def seconds(parent: ElementTree.Element, tag: str, usual: float = 0) -> float:
        try:
            value = float((parent.findtext(f".//{tag}") or str(usual)).replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 <= value < 1e10:
            raise ValueError(f"one of its <{tag}> is not a number of seconds")
        return value

    listed = [(each.text or "").strip() for each in root.iter("sleepstage")]
    stages = stages_of(((f"epoch {n}", cell) for n, cell in enumerate(listed, 1)), "rk")
    events, _ = rows_as_intervals(stages, listed, seconds(root, "epochlength", 30) or 30)
    for each in root.iter("scoredevent"):
        name = each.findtext("eventconcept") or each.findtext("name") or ""
        kind = (each.findtext("eventtype") or "stage").lower()
        stage = named_stage(name) if "stage" in kind and not listed else None
        if not stage and "stage" in kind and not listed and name.endswith("|10"):  # "active"
            stage = "?"
        events.append(Interval(seconds(each, "start"), seconds(each, "duration"), stage, name))
    # An unscored first epoch keeps the stages in step with the signal, which has the clock.
    if not any(event.stage and event.onset == 0 for event in events):
        events.append(Interval(0, 0, "?"))
    return from_intervals(events)
