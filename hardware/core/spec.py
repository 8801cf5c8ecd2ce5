"""A source's text, such as `edf:night.edf?speed=60`, taken apart."""

import math
import os.path
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import unquote

from ..channels.derivation import Overrides
from .source import SourceError

SLOWEST = 0.001
_SHARED_OPTIONS = ("speed", "eeg", "ecg", "unit", "ecg_unit", "keep", "noise", "light", "markers")
_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True, slots=True)
class Spec:
    kind: str
    target: str
    options: dict[str, str]

    @property
    def overrides(self) -> Overrides:
        eeg, ecg, unit, ecg_unit = map(self.options.get, ("eeg", "ecg", "unit", "ecg_unit"))
        keep, noise, light = map(self.options.get, ("keep", "noise", "light"))
        return Overrides(eeg, ecg, unit, ecg_unit, keep=keep, noise=noise, light=light)

    def allow(self, *names: str) -> None:
        allowed = (*names, *_SHARED_OPTIONS)
        for name in self.options:
            if name not in allowed:
                raise SourceError(
                    f"{self.kind} has no option {name!r}. It has {', '.join(allowed)}"
                )

    def number(self, name: str, default: float, low: float, high: float = math.inf) -> float:
        text = self.options.get(name)
        if text is None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            limits = f"from {low:g}" + (f" to {high:g}" if high < math.inf else " up")
            raise SourceError(f"{name} must be a number {limits}, not {text!r}")
        return value

    def moment(self, name: str) -> datetime | None:
        if name not in self.options:
            return None
        with suppress(ValueError):
            if 1900 <= (moment := datetime.fromisoformat(self.options[name])).year <= 2500:
                return moment
        raise SourceError(f"{name} must be such as 2026-01-05T22:00, not {self.options[name]!r}")

    def switch(self, name: str) -> bool:
        text = self.options.get(name, "0")
        if text.lower() not in _SWITCH:
            raise SourceError(f"{name} must be 1 or 0, not {text!r}")
        return _SWITCH[text.lower()]


def parse_spec(text: str) -> Spec:
    # One letter before a colon is a Windows drive, not a kind of source.
    prefix = None if _is_file(text) else re.match(r"([A-Za-z]{2,}):", text)
    kind, rest = (prefix[1].lower(), text[prefix.end() :]) if prefix else ("edf", text)
    if "?" not in rest or (kind in ("edf", "xdf") and _is_file(rest)):
        return Spec(kind, rest, {})
    target, _, query = rest.rpartition("?")
    options: dict[str, str] = {}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        name = name.strip().lower()
        if name in options:
            raise SourceError(f"{name} is given twice. Keep one")
        if not value:
            raise SourceError(f"the option {name!r} has no value. Write {name}=VALUE")
        options[name] = unquote(value)
    return Spec(kind, target, options)


def _is_file(text: str) -> bool:
    return os.path.isfile(text)  # noqa: PTH113 - Path.is_file raises on an over-long name
