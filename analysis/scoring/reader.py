"""Reading a scoring file of any kind."""

import json
import math
import re
from dataclasses import replace
from datetime import time
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

from ...hardware.edf.annotations import read_annotations
from ...hardware.text import read_text
from .events import Event, from_events
from .hypnogram import DAY_SECONDS, Hypnogram, seconds_of_day
from .stage_names import named_stage, stages_of
from .tables import clock_seconds, read_table

_MAX_MEGABYTES = 32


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
    times, HH:MM:SS, for what the file does not state.
    """
    if epoch_s not in (10, 15, 20, 30):
        raise ValueError(f"an epoch has 10, 15, 20 or 30 s, not {epoch_s:g}")
    scored = _read(Path(path), coding, epoch_s)
    if start:
        minutes, second = divmod(int(_clock(start)), 60)
        scored = replace(scored, start=time(*divmod(minutes, 60), second))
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
    if (seconds := clock_seconds(text)) is None:
        raise ValueError(f"write a clock time as HH:MM:SS, not {text!r}")
    return seconds


def _read(path: Path, coding: str | None, epoch_s: float) -> Hypnogram:
    if _is_edf(path):
        start, notes = read_annotations(path)
        return from_events(
            [Event(n.onset, n.duration, named_stage(n.text), n.text) for n in notes], start
        )
    text = read_text(path, _MAX_MEGABYTES)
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


def _listed(cells: list[str], coding: str | None, epoch_s: float) -> list[Event]:
    stages = stages_of(((f"epoch {n}", cell) for n, cell in enumerate(cells, 1)), coding)
    return [Event(n * epoch_s, epoch_s, stage) for n, stage in enumerate(stages)]


def _from_json(text: str, coding: str | None, epoch_s: float) -> Hypnogram:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON: {error}") from None

    def stage_in(value: object) -> object:
        named = value.items() if isinstance(value, dict) else ()
        return next(
            (v for k, v in named if re.fullmatch(r"(sleep_?)?stages?|hypnogram", k.lower())), value
        )

    if not isinstance(listed := stage_in(found), list):
        raise ValueError('it must be a list of stages, or have one under "stages"')
    cells = ["" if each is None else str(each) for each in map(stage_in, listed)]
    return from_events(_listed(cells, coding, epoch_s), None)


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
    events = _listed(listed, "rk", seconds(root, "epochlength", 30) or 30)
    for each in root.iter("scoredevent"):
        name = each.findtext("eventconcept") or each.findtext("name") or ""
        is_stage = not listed and "stage" in (each.findtext("eventtype") or "stage").lower()
        stage = named_stage(name) if is_stage else None
        events.append(Event(seconds(each, "start"), seconds(each, "duration"), stage, name))
    # An unscored first epoch keeps the stages in step with the signal, which has the clock.
    if not any(event.stage and event.onset == 0 for event in events):
        events.append(Event(0, 0, "?"))
    return from_events(events, None)
