"""Every spelling of a voltage unit, for all sources."""

import re
import unicodedata

from ..core.source import Channel

# Micro signs as they look after a wrong code page, in lower case: UTF-8 read as Latin-1 (both
# mu characters), DOS, Shift-JIS, GBK, and a character that a converter could not map.
_MANGLED_MICRO = ("âµ", "î¼", "æ", "\x83ê", "¦ì", "\ufffd", "?")
_PREFIXES = {
    "": 1e6,
    "m": 1e3,
    "milli": 1e3,
    "u": 1.0,
    "μ": 1.0,
    "mc": 1.0,
    "mk": 1.0,
    "micro": 1.0,
    "mikro": 1.0,
    "n": 1e-3,
    "nano": 1e-3,
}
_CYRILLIC = {"мкв": 1.0, "мв": 1e3}
_STEP = re.compile(r"\s*(\d*\.?\d+(?:[eE][-+]?\d{1,2})?)\s*\*?([^\d.].*)")
_VOLTAGE = re.compile(r"(.*?)(?:v|volts?)")


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one `unit` is, or None if it is not a known voltage.

    Case is ignored: nothing on a patient is measured in megavolts. A converter's counts can be
    given as their step, such as "0.0223 uV".
    """
    if step := _STEP.fullmatch(unit):
        return float(step[1]) * (_named_unit(step[2]) or 0) or None
    return _named_unit(unit)


def microvolts_per_sample(channel: Channel, given: str | None) -> float | None:
    """`given` is the user's unit. If that is a step, it replaces the channel's scale too."""
    scale = 1.0 if given and _STEP.fullmatch(given) else channel.scale
    return scale * (microvolts_per(given or channel.unit) or 0) or None


def _named_unit(unit: str) -> float | None:
    text = re.sub(r"[\s\-_.()\[\]]", "", unit).lower()
    for mangled in _MANGLED_MICRO:
        text = text.replace(mangled, "u")
    text = unicodedata.normalize("NFKC", text)
    match = _VOLTAGE.fullmatch(text)
    return _PREFIXES.get(match[1]) if match else _CYRILLIC.get(text)
