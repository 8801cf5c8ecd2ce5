"""A channel's label and unit from LSL's description of it, live or in an XDF file."""

from collections.abc import Callable

from .labels import parse_label

_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
"""How MNE-LSL's player writes units."""


def label_and_unit(
    value_of: Callable[[str], str], stream_type: str, channel_count: int, number: int
) -> tuple[str, str]:
    label = value_of("label") or value_of("name")
    unit = (value_of("unit") or value_of("units")).strip()
    kind = (value_of("type") or stream_type * (channel_count == 1)).upper()
    if kind in ("EEG", "ECG", "EKG") and parse_label(label).kind == "other":
        label = f"{kind} {label or number}"
    return label, _POWERS_OF_TEN.get(unit, unit)
