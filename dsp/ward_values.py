"""What staff and sensors can tell of a patient and the room: the names, and what each may be."""

import re
import unicodedata
from typing import NamedTuple


class Scale(NamedTuple):
    lowest: float
    highest: float
    whole: bool = False
    unit: str | None = None


RCSQ = tuple(f"rcsq_{item}" for item in range(1, 6))
ROOM = ("noise_db", "light_lux")
SCALES = {
    "rass": Scale(-5, 4, whole=True),
    "cam_icu": Scale(0, 1, whole=True),  # 1 is positive
    **dict.fromkeys(RCSQ, Scale(0, 100)),
    "noise_db": Scale(0, 150, unit="dB"),
    "light_lux": Scale(0, 200_000, unit="lx"),
}
"""Any other name is a drug's, and its value is the dose."""

_DOSE = Scale(0, 1e9)
_MAX_NAME, _MAX_UNIT = 60, 20
_SPELLINGS = {
    **{name.replace("_", ""): name for name in SCALES},
    **{"noise": "noise_db", "light": "light_lux"},
}
_UNITS = {"dB": re.compile(r"db ?\(?(a|spl)?\)?"), "lx": re.compile("lu?x")}


def is_drug(name: str) -> bool:
    return name not in SCALES


def checked_value(name: str, value: float, unit: str | None) -> tuple[str, float, str | None]:
    """The same with the name and unit in their one spelling. Raises ValueError with the cause."""
    name = _one_line(name, "name", _MAX_NAME).lower()
    letters = re.sub(r"[\W_]", "", name)
    if not letters:
        raise ValueError(f"a value needs a name: {', '.join(SCALES)}, or a drug's")
    name = _SPELLINGS.get(letters, name)
    if is_drug(name) and letters.startswith("rcsq"):
        raise ValueError(f"the RCSQ is given as its five answers, rcsq_1 to rcsq_5, not {name!r}")
    scale = SCALES.get(name, _DOSE)
    if not (scale.lowest <= value <= scale.highest and (value % 1 == 0 or not scale.whole)):
        raise ValueError(f"{_allowed(name, scale)}, not {value:g}")
    unit = _one_line(unit or "", "unit", _MAX_UNIT)
    if scale.unit and unit and not _UNITS[scale.unit].fullmatch(unit.lower()):
        raise ValueError(f"{name} is in {scale.unit}, not in {unit!r}")
    return name, value + 0.0, (unit or None) if is_drug(name) else scale.unit


def _allowed(name: str, scale: Scale) -> str:
    if name == "cam_icu":
        return "cam_icu is 1 (positive) or 0 (negative)"
    if is_drug(name):
        return f"a dose of {name} is a number from 0 up"
    number = "a whole number" if scale.whole else "a number"
    return f"{name} is {number} from {scale.lowest:g} to {scale.highest:g}"


def _one_line(text: str, what: str, longest: int) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if len(text) > longest or not text.isprintable():
        raise ValueError(f"a value's {what} is ordinary text of up to {longest} characters")
    return text
