"""What a recorder's filters let through, from the free text in which files and devices state it."""

import math
import re
from collections.abc import Iterable

Passband = tuple[float, float]
"""In Hz."""
UNFILTERED: Passband = (0.0, math.inf)

_NUMBER = r"((?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[+-]?\d\d?)?)"
_VALUE = rf"{_NUMBER}\s*(k?hz|m?s)?"
_HIGH_PASS = r"hpf?|(?:high|hi).?pass|lff?|(?:low|lo).?(?:cut|freq)|hochpass|passe.?haut|tc"
_LOW_PASS = r"lpf?|(?:low|lo).?pass|hff?|(?:high|hi).?(?:cut|freq)|tiefpass|tp|passe.?bas"
_SUFFIXES = r"(?:[\s_-]*(?:filter|uency|cut|off|at))*"
_NOTCH = rf"(?<![a-z])(?:n|nf|notch|bs|band.?stop){_SUFFIXES}(?![a-z])"
_MAINS = r"(?<![\d.,])[4-6]\d(?:[.,]\d+)?(?:\s*[-/]\s*\d\d(?:[.,]\d+)?)?\s*(?:hz)?"
_NOT_A_CUTOFF = re.compile(
    rf"{_NOTCH}[\s:=(@]*{_MAINS}|{_MAINS}\s*{_NOTCH}(?![\s:=(@]*\d)"
    r"|\d+\s*(?:st|nd|rd|th)?[\s.-]*order|order\s*\d+|\d+\s*db(?:/oct\w*)?"
)
_RANGE = re.compile(rf"(?<![\d.,-])(?:{_NUMBER}|dc)\s*(?:hz)?\s*(?:-|–|\.\.|to)\s*{_VALUE}")
_MAX_RANGE_START_HZ = 10
"""A range that starts higher is a notch or a date."""


def parse_passband(text: str) -> Passband:
    """From such as "HP:0.1Hz LP:75Hz N:50Hz", "HighCut 35" or "0.3-35Hz"."""
    text = _NOT_A_CUTOFF.sub(" ", text.lower())
    # "0.3 Hz high-pass, 35 Hz low-pass" has its numbers first.
    numbers_first = bool(re.match(r"\W*\d", text))
    low, high = (_named(text, names, numbers_first) for names in (_HIGH_PASS, _LOW_PASS))
    if not (low or high) and (match := _RANGE.search(text)):
        start, end = _hertz(match[1] or "0", None), _hertz(match[2], match[3])
        low, high = (start, end) if start <= _MAX_RANGE_START_HZ < end else (0.0, 0.0)
    high = high or math.inf
    return min(low, high), max(low, high)  # some writers mix the two up


def passband_text(passband: Passband) -> str:
    """As EDF writes it. Empty if nothing is filtered."""
    low, high = passband
    return " ".join([f"HP:{low:g}Hz"] * (low > 0) + [f"LP:{high:g}Hz"] * (high < math.inf))


def narrowest(passbands: Iterable[Passband]) -> Passband:
    lows, highs = zip(UNFILTERED, *passbands, strict=True)
    return max(lows), min(highs)


def _named(text: str, names: str, numbers_first: bool) -> float:
    name = rf"(?<![a-z])(?:{names}){_SUFFIXES}(?![a-z])"
    match = re.search(rf"{_VALUE}\s*{name}", text) if numbers_first else None
    match = match or re.search(rf"{name}[\s:=(@<>]*{_VALUE}", text)
    return _hertz(match[1], match[2]) if match else 0.0


def _hertz(number: str, unit: str | None) -> float:
    value = float(number.replace(",", "."))
    if value and unit in ("s", "ms"):  # a time constant
        return (1000 if unit == "ms" else 1) / (2 * math.pi * value)
    return value * 1000 if unit == "khz" else value
