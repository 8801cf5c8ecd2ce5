"""The annotations of an EDF+ or BDF+ file, which may hold nothing else."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path

from ..core.source import SourceError
from .header import FIXED_BYTES, header_size, parse_header
from .writer import Annotation

_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")
_MAX_ANNOTATIONS = 500_000


def read_annotations(path: Path) -> tuple[datetime | None, list[Annotation]]:
    """The header's start, and the annotations with onsets counted from it."""
    found = []
    try:
        with path.open("rb", buffering=1 << 18) as file:
            fixed = file.read(FIXED_BYTES)
            header = parse_header(fixed + file.read(header_size(fixed) - FIXED_BYTES))
            signals = [signal for signal in header.signals if signal.is_annotations]
            end = file.seek(0, 2)
            for record in range(header.size, end if signals else 0, max(1, header.record_bytes)):
                for signal in signals:
                    file.seek(record + signal.byte_offset)
                    raw = file.read(signal.samples_per_record * header.sample_bytes)
                    if b"\x14" in raw.rstrip(b"\0\x14"):  # more than the record's time
                        found += islice(_annotations(raw), _MAX_ANNOTATIONS + 1)
                    if len(found) > _MAX_ANNOTATIONS:
                        raise SourceError(f"it has over {_MAX_ANNOTATIONS:,} annotations. Split it")
    except OSError as error:
        raise SourceError(f"it cannot be read: {error.strerror}. Check the path") from None
    return header.start, found


def _annotations(raw: bytes) -> Iterator[Annotation]:
    for match in _LIST.finditer(raw):
        for text in re.finditer(rb"[^\x14]+", match[3]):
            yield Annotation(float(match[1]), float(match[2] or 0), _decoded(text[0]))


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
