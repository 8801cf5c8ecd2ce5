"""What each column of a scoring table holds, from its heading or else from its values."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...hardware.channels.labels import words
from .stage_names import is_stage_like, listed_stage, named_stage
from .times import clock_seconds, number

Role = Literal["event", "stage", "onset", "duration", "end", "epoch", "date", "other"]
_HEADINGS: dict[Role, str] = {
    "event": r"EVENT(NAME|TYPE)?|EVENEMENT|EREIGNIS|ANNOTATION|DESCRIPTION|TRIALTYPE|CLASS",
    "stage": r"(SLEEP|SCHLAF)?(STAGES?|STADIUM|STADE|STATE)|HYPNO(GRAM)?|SCOR(E|ING)|LABEL"
    r"|STADEDESOMMEIL",
    "duration": r"DURATION|DUR|DUREE|DAUER|LENGTH",
    "onset": r"(RECORDING|CLOCK)?(ONSET|START|BEGIN|TIME|STARTTIME|TIMESTAMP|DATETIME|T|FROM|INIT)"
    r"|HEURE(DEDEBUT)?|DEBUT|(ANFANGS|START|UHR)?ZEIT",
    "end": r"(END|STOP)(TIME)?|OFFSET|TO|HEUREDEFIN|FIN|ENDE|ENDZEIT",
    "epoch": r"EPOCH(INDEX|NUMBER|NO|NR)?",
    "date": r"DATE|DATUM",
    "other": r"SAMPLE|VALUE|INSTANCE|CHANNEL|POSITION|LOCATION|CONFIDENCE|STRATUM|WEIGHT|PROB\w*",
}
_UNITS = {
    r"S|SECS?|SECONDS?": 1.0,
    r"MS|MSEC|MILLISECONDS?": 1e-3,
    r"MINS?|MINUTES?": 60.0,
    r"H|HRS?|HOURS?": 3600.0,
    r"EPOCHS?": 0.0,
}
_CLOCK_FORMAT = r"(?:[DMY]{6,8})?HHMM(?:SS)?[XZFSM0]*"


class Column(NamedTuple):
    at: int
    unit_s: float | None = None
    """What a number is, if the heading says so."""


Columns = dict[Role, Column]


def from_headings(cells: Sequence[str], epoch_s: float) -> tuple[Columns, set[int]]:
    """Also the places of all headings that are known."""
    found: Columns = {}
    known = set()
    for at, cell in enumerate(cells[:200]):
        heading = "".join(words(cell[:80]))
        for role, pattern in _HEADINGS.items():
            match = re.fullmatch(
                rf"(?:{pattern})(?:IN)?(?P<unit>{'|'.join(_UNITS)}|{_CLOCK_FORMAT})?", heading
            )
            if match and not named_stage(cell):
                unit = match["unit"] or ""
                unit_s = next(
                    (s or epoch_s for u, s in _UNITS.items() if re.fullmatch(u, unit)), None
                )
                found.setdefault(role, Column(at, unit_s))
                known.add(at)
    return found, known


def stage_column(table: Sequence[Sequence[str]]) -> Column:
    staged = [
        at
        for at, cells in enumerate(table)
        if len(set(cells)) < 16 and np.mean([*map(is_stage_like, cells)]) > 0.8
    ]
    named = [at for at in staged if any(map(listed_stage, set(table[at])))]
    small = [at for at in staged if all((number(cell) or 0) <= 10 for cell in set(table[at]))]
    if len(found := named or small or staged) != 1:
        raise ValueError("it is not clear which column holds the stages. Head that one 'stage'")
    return Column(found[0])


def with_times_inferred(
    table: Sequence[Sequence[str]], columns: Columns, known: set[int], *, bouts: bool
) -> tuple[Columns, list[str]]:
    """Columns without a known heading may hold the times. `bouts` says that stages do not repeat.

    Numbers that are not understood get a warning, or a refusal if the times may depend on them.
    """
    columns = dict(columns)
    unknown = [at for at in range(len(table)) if at not in known and any(table[at])]
    clocks = [at for at in unknown if clock_seconds(table[at][0]) is not None]
    numbers: dict[int, np.ndarray] = {}
    for at in unknown:
        values = [number(cell) for cell in table[at] if cell]
        if 2 * values.count(None) < len(values):
            numbers[at] = np.array([np.nan if (x := number(c)) is None else x for c in table[at]])
    if "onset" not in columns:
        for role, at in zip(("onset", "end"), clocks, strict=False):
            columns.setdefault(role, Column(at))
    if not columns.keys() & {"onset", "duration", "end"}:
        columns |= _of_numbers(numbers, bouts=bouts, has_epochs="epoch" in columns)
    used = {column.at for column in columns.values()}
    unused = [at + 1 for at, values in numbers.items() if at not in used and not _counts(values)]
    if unused and bouts and not columns.keys() & {"duration", "end"}:
        raise ValueError(
            f"each row seems to be a bout, and column {unused[0]} has numbers whose meaning is not "
            "clear. Head it onset, duration or end"
        )
    return columns, [f"the numbers in column {at} were not used" for at in unused]


def _of_numbers(numbers: dict[int, np.ndarray], *, bouts: bool, has_epochs: bool) -> Columns:
    timed = {at: values for at, values in numbers.items() if not _counts(values)}
    rising = [at for at, values in timed.items() if len(values) > 1 and (np.diff(values) > 0).all()]
    for first in rising:
        onsets = timed[first]
        for second in timed.keys() - {first}:
            meanings: dict[Role, np.ndarray] = {
                "duration": onsets + timed[second],
                "end": timed[second],
            }
            for role, ends in meanings.items():
                if np.mean(np.isclose(ends[:-1], onsets[1:], rtol=0, atol=1e-3)) > 0.6:
                    return {"onset": Column(first), role: Column(second)}
    if len(timed) != 1 or has_epochs:
        return {}
    ((at, values),) = timed.items()
    if rising and (values[0] == 0 or values[0] % 1 or not bouts):
        step = float(np.median(np.diff(values)))
        role = "epoch" if step == 1 else "end" if step == values[0] else "onset"
        return {role: Column(at)} if bouts or step <= 1 or step in (10, 15, 20, 30) else {}
    whole_epochs = not (values % 10).any() and (values > 0).all()
    return {"duration": Column(at)} if bouts and whole_epochs and not rising else {}


def _counts(values: np.ndarray) -> bool:
    """Whether it only numbers the rows."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
