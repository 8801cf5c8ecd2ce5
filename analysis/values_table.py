"""A table of what the nurse knows: RASS, CAM-ICU, the RCSQ, drugs, noise and light."""

import re
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ..dsp.ward_values import ROOM, checked_value
from ..hardware.channels.labels import words
from ..hardware.text import read_text
from .headed_table import HeadedTable, headed_table, is_missing, number_reader
from .scoring.moments import read_moments
from .scoring.times import number

_MAX_MEGABYTES = 32
_ROLES = {
    "pseudonym": r"PSEUDONYM|(PATIENT|SUBJECT|PARTICIPANT)(ID)?",
    "time": r"(DATE|DATEAND|CLOCK|LOCAL)?TIME(STAMP|UTC)?|(UHR)?ZEIT|TIJD|HEURE",
    "date": r"DATE|DATUM",
    "name": r"NAME|MEASURE|VARIABLE|PARAMETER|ITEM|DRUG",
    "value": r"VALUE|SCORE|DOSE|RESULT",
    "unit": r"UNITS?",
    "withdrawn": r"WITHDRAWN",
}
_SCALES = {
    r"RASS(?:SCORE)?": "rass",
    r"CAMICU": "cam_icu",
    r"RCSQ(?:Q|ITEM)?([1-5])": r"rcsq_\1",
    r"(?:NOISE|SOUND)(?:LEVEL)?(?:DBA?)?": "noise_db",
    r"LIGHT(?:LEVEL)?(?:LUX|LX)?": "light_lux",
}
_NOT_A_VALUE = re.compile(r"|T|ID|NO|NR|ROW|BED|ROOM|DAY|STAY|AGE|RCSQ(MEAN|TOTAL|SCORE)?")
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^)\]]+)[)\]]")
_CAM_ICU = {
    **dict.fromkeys(("positive", "pos", "yes", "true", "+"), 1.0),
    **dict.fromkeys(("negative", "neg", "no", "false", "-", "−"), 0.0),
}
_NOT_ASSESSED = ("uta", "unable to assess", "not assessable", "not assessed", "not done")


class ValueRow(NamedTuple):
    pseudonym: str | None
    time: datetime
    """Naive unless the table states its zone. Such a time is on the ward's clock."""
    name: str
    value: float
    unit: str | None
    line: int
    """For a caller's own errors, such as a time outside the recording."""


class _Cell(NamedTuple):
    line: int
    name: str
    text: str
    unit: str


def read_values(
    data: bytes | Path, during: tuple[datetime, datetime] | None = None
) -> list[ValueRow]:
    """A row for each value, or a column for each name. Raises ValueError, with the line at fault.

    `during` is the recording's first and last moment, on the ward's clock. It settles a date such
    as 01/02/2026, or a time without a date. Rows outside it are returned too.
    """
    table = headed_table(_text(data), _is_heading_row)
    if table is None:
        raise ValueError(
            "it needs the headings time, name and value, or else time and a column for each "
            "value, such as RASS"
        )
    columns = _roles(table.headings)
    rows = {
        line: {role: cells[at] for role, at in columns.items()}
        for line, cells in table.rows.items()
    }
    if {"name", "value"} <= columns.keys():
        cells = [
            _Cell(n, row["name"], row["value"], row.get("unit", "")) for n, row in rows.items()
        ]
    else:
        cells = list(_wide_cells(table, set(columns.values())))
    if any(cell.text == "+" for cell in cells):  # beside a plus, a dash is a result
        cells = [c._replace(text="no") if _is_cam_icu_dash(c) else c for c in cells]
    cells = [
        cell
        for cell in cells
        if not (is_missing(cell.text) or cell.text.lower() in _NOT_ASSESSED)
        and rows[cell.line].get("withdrawn", "").lower() not in ("true", "1", "yes")
    ]
    if not cells:
        raise ValueError("it has no values below its headings")
    in_utc = "time" in columns and "UTC" in words(table.headings[columns["time"]])
    written = {c.line: (rows[c.line].get("date", ""), rows[c.line].get("time", "")) for c in cells}
    times = read_moments(written, during, in_utc=in_utc)
    read_number = number_reader(cell.text for cell in cells)
    values = []
    for line, name, text, unit in cells:
        try:
            pseudonym = rows[line].get("pseudonym")
            if pseudonym == "" and any(row["pseudonym"] for row in rows.values()):
                raise ValueError("it has no pseudonym")
            name = _scale(name) or name
            value = _CAM_ICU.get(text.lower()) if name == "cam_icu" else None
            if value is None and (value := read_number(text.replace("–", "-"))) is None:
                allowed = "positive or negative" if name == "cam_icu" else "a number"
                raise ValueError(f"{name[:40]} must be {allowed}, not {text[:40]!r}")
            if number(unit) is not None:
                raise ValueError(f"its unit is a number. Write {text}.{unit}, if that is the value")
            checked = checked_value(name, value, None if is_missing(unit) else unit)
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        values.append(ValueRow(pseudonym or None, times[line], *checked, line))
    return values


def _text(data: bytes | Path) -> str:
    if isinstance(data, Path):
        return read_text(data, _MAX_MEGABYTES)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "values.csv").write_bytes(data)
        return read_text(path, _MAX_MEGABYTES)


def _plain(heading: str) -> str:
    """In capitals, without punctuation or a remark in brackets."""
    return "".join(words(re.split(r"[(\[]", heading[:200])[0]))


def _roles(headings: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for role, pattern in _ROLES.items():
        places = [at for at, each in enumerate(headings) if re.fullmatch(pattern, _plain(each))]
        exact = [at for at in places if _plain(headings[at]) == role.upper()]
        if len(exact or places) > 1:
            raise ValueError(f"it has two columns for the {role}. Remove or rename one")
        if places:
            found[role] = (exact or places)[0]
    return found


def _is_heading_row(cells: list[str]) -> bool:
    roles = _roles(cells).keys()
    has_values = {"name", "value"} <= roles or any(
        _scale(cell) or _WITH_UNIT.fullmatch(cell) for cell in cells
    )
    return len(cells) > 1 and bool(roles & {"date", "time"}) and has_values


def _scale(name: str) -> str | None:
    for pattern, ours in _SCALES.items():
        if match := re.fullmatch(pattern, _plain(name)):
            return match.expand(ours)
    return None


def _is_cam_icu_dash(cell: _Cell) -> bool:
    return cell.text in ("-", "–") and _scale(cell.name) == "cam_icu"


def _wide_cells(table: HeadedTable, taken: set[int]) -> Iterator[_Cell]:
    """A column holds values if it is headed by a scale, or by a drug with its unit."""
    columns = {}
    for at, heading in enumerate(table.headings):
        if at in taken or _NOT_A_VALUE.fullmatch(_plain(heading)):
            continue
        with_unit = _WITH_UNIT.fullmatch(heading)
        if scale := _scale(heading):
            columns[at] = scale, with_unit[2] if with_unit and scale in ROOM else ""
        elif not any(number(cells[at]) is not None for cells in table.rows.values()):
            continue
        elif with_unit:
            columns[at] = with_unit[1], with_unit[2]
        else:
            raise ValueError(
                f"the column {heading[:40]!r} has numbers, but is no known scale. If it is a "
                "drug, head it with its unit, as in Propofol (mg/h). If not, remove it"
            )
    for line, cells in table.rows.items():
        yield from (_Cell(line, name, cells[at], unit) for at, (name, unit) in columns.items())
