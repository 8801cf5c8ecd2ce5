"""The header of an EDF, EDF+ or BDF file: bytes in, a typed record out.

The patient and recording fields are never decoded, apart from the year of "Startdate", so no name
or birth date can leave this module, not even in an error.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from ..channels.passband import Passband, parse_passband
from ..core.source import SourceError

FIXED_BYTES = 256
MISSING_NOTE = "The digital minimum marks a missing sample."
"""How our own exports say, in the prefiltering field, that they keep gaps in this way."""
KEPT_NOTE = "Not used for the state."
"""How they mark a further channel, in the same field."""
_BYTES_PER_SIGNAL = 256
_MAX_RECORD_MEGABYTES = 128
"""A record is read whole."""
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
}


@dataclass(frozen=True, slots=True)
class SignalHeader:
    label: str
    unit: str
    samples_per_record: int
    byte_offset: int
    """Where its samples begin within a record."""
    calibration: tuple[float, float] | None
    """Gain and offset from digital to physical values; None if the ranges are unusable."""
    prefiltering: str

    @property
    def passband(self) -> Passband:
        return parse_passband(self.prefiltering)

    @property
    def marks_missing(self) -> bool:
        return self.prefiltering.endswith(MISSING_NOTE)

    @property
    def is_kept(self) -> bool:
        return self.prefiltering == f"{KEPT_NOTE} {MISSING_NOTE}"

    @property
    def is_annotations(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True, slots=True)
class Header:
    sample_bytes: int
    start: datetime | None
    discontinuous: bool
    declared_records: int
    record_seconds: Fraction
    signals: tuple[SignalHeader, ...]
    declared_size: int

    @property
    def size(self) -> int:
        return FIXED_BYTES + _BYTES_PER_SIGNAL * len(self.signals)

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples_per_record for signal in self.signals)


def header_size(fixed: bytes) -> int:
    """The size of the whole header, from its first 256 bytes."""
    if not fixed:
        raise SourceError("the file is empty. Export the recording again")
    if fixed[:8].strip(b" \0") != b"0" and fixed[1:8].upper() != b"BIOSEMI":
        raise SourceError("this is not an EDF or BDF file. Unpack it, or export it as EDF")
    if len(fixed) < FIXED_BYTES:
        raise SourceError("the file ends inside its header. Copy or export it again")
    count = _count(fixed[252:256], "number of signals")
    return FIXED_BYTES + _BYTES_PER_SIGNAL * count


def parse_header(raw: bytes) -> Header:
    size = header_size(raw[:FIXED_BYTES])
    if len(raw) < size:
        raise SourceError("the file ends inside its header. Copy or export it again")
    sample_bytes = 3 if raw[1:8].upper() == b"BIOSEMI" else 2
    record_seconds = _number(raw[244:252])
    if record_seconds is None or not 0 <= record_seconds < 1e8:
        raise _damaged("record duration")
    declared = _number(raw[236:244])
    return Header(
        sample_bytes=sample_bytes,
        start=_start(raw),
        discontinuous=raw[192:197].upper() in (b"EDF+D", b"BDF+D"),
        declared_records=-1 if declared is None else int(declared),
        record_seconds=Fraction(str(record_seconds)),
        declared_size=int(_number(raw[184:192]) or 0),
        signals=_signals(raw[FIXED_BYTES:size], sample_bytes),
    )


def _signals(raw: bytes, sample_bytes: int) -> tuple[SignalHeader, ...]:
    count = len(raw) // _BYTES_PER_SIGNAL
    signals = []
    byte_offset = 0
    for index in range(count):
        field: dict[str, bytes] = {}
        column = 0
        for name, width in SIGNAL_FIELDS.items():
            field[name] = raw[column + index * width : column + (index + 1) * width]
            column += count * width
        samples = _count(field["samples per record"], f"sample count of signal {index + 1}")
        label, unit = _text(field["label"]), _text(field["unit"])
        filters = _text(field["prefiltering"])
        signals.append(
            SignalHeader(label, unit, samples, byte_offset, _calibration(field), filters)
        )
        byte_offset += samples * sample_bytes
    if byte_offset > _MAX_RECORD_MEGABYTES << 20:
        raise SourceError(
            f"a data record has {byte_offset >> 20} MB, and {_MAX_RECORD_MEGABYTES} is the most. "
            "Export it again with records of a few seconds"
        )
    return tuple(signals)


def _calibration(field: dict[str, bytes]) -> tuple[float, float] | None:
    low, high = _number(field["physical minimum"]), _number(field["physical maximum"])
    first, last = _number(field["digital minimum"]), _number(field["digital maximum"])
    if low is None or high is None or first is None or last is None:
        return None
    if low == high or first == last:
        return None
    gain = (high - low) / (last - first)
    offset = low - gain * first
    return (gain, offset) if abs(gain) + abs(offset) < 1e30 else None


def _start(raw: bytes) -> datetime | None:
    if re.match(rb"Startdate X( |$)", raw[88:168]) and raw[168:184] == b"01.01.8500.00.00":
        return None  # how EDF+ writes a start that is not known
    date, clock = re.findall(rb"\d+|yy", raw[168:176]), re.findall(rb"\d+", raw[176:184])
    full_year = re.match(rb"Startdate \d\d-\w{3}-(\d{4})", raw[88:168])
    try:
        day, month, short_year = date
        hour, minute, second = map(int, clock)
        year = int(full_year[1]) if full_year else 1985 + (int(short_year) - 85) % 100
        start = datetime(year, int(month), int(day), hour, minute, second)
    except (ValueError, OverflowError):
        return None
    return start if 1900 <= year <= 2500 else None


def _text(field: bytes) -> str:
    field = field.split(b"\0")[0]
    try:
        text = field.decode("utf-8")
    except UnicodeDecodeError as error:
        # A fixed width may cut a UTF-8 character in two; any other fault means a legacy code page.
        cut = error.reason == "unexpected end of data" and not field[: error.start].isascii()
        text = field[: error.start].decode("utf-8") if cut else field.decode("latin-1")
    return re.sub(r"[\x00-\x1f\x7f]", " ", text).strip()


def _number(field: bytes) -> float | None:
    try:
        value = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _count(field: bytes, name: str) -> int:
    value = _number(field)
    if value is None or value != int(value) or not 0 <= value < 10 ** len(field):
        raise _damaged(name)
    return int(value)


def _damaged(name: str) -> SourceError:
    return SourceError(f"the header is damaged: its {name} is not valid. Export the file again")
