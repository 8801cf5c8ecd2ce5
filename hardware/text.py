"""Users' text files, however their editor or spreadsheet saved them."""

import codecs
from pathlib import Path

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_text(path: Path, most_megabytes: int) -> str:
    """With "\\n" for every line end. Raises ValueError."""
    try:
        with path.open("rb") as file:
            raw = file.read((most_megabytes << 20) + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}. Check the path") from None
    if len(raw) > most_megabytes << 20:
        raise ValueError(f"it is over {most_megabytes} MB, too large for its kind. Check the path")
    encodings = [name for marks, name in _MARKS if raw.startswith(marks)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise ValueError("its encoding is not known. Save it as UTF-8")
