"""Users' text files, however their editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)", re.I)
# A spreadsheet that splits on semicolons or tabs begins a cell there too.
_FORMULA = re.compile(r"(^|[;\t\r\n])( *[=+@-])")
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc-kr": "cp949"}
"""What Windows really writes under these names."""
# A spreadsheet that splits on semicolons or tabs begins a cell there too.
_FORMULA = re.compile(r"(^|[;\t\r\n])( *[=+@-])")


def read_text(path: Path, max_megabytes: int, *, any_encoding: bool = False) -> str:
    """With "\\n" for every line end. Raises ValueError.

    `any_encoding` is for files in which only the ASCII matters.
    """
    try:
        with path.open("rb") as file:
            raw = file.read((max_megabytes << 20) + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}. Check the path") from None
    if len(raw) > max_megabytes << 20:
        raise ValueError(f"it is over {max_megabytes} MB, too large for its kind. Check the path")
    encodings = [name for marks, name in _MARKS if raw.startswith(marks)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    declared = [match[1].decode().lower()] if (match := _DECLARED.match(raw[:200])) else []
    declared = [_SUPERSETS.get(name, name) for name in declared if not name.startswith("utf")]
    # An editor may have saved it as UTF-8 since. Only ISO 2022, with its escapes, passes for that.
    guesses = ["utf-8-sig"] * (not declared or b"\x1b" not in raw) + [*declared, "cp1252"]
    guesses += ["latin-1"] * any_encoding
    for encoding in encodings or guesses:
        try:
            return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        except (UnicodeError, LookupError):
            continue
    raise ValueError("its encoding is not known. Save it as UTF-8")


def as_text(value: object) -> object:
    """A spreadsheet would run a file's name or a label that begins like a formula."""
    if not isinstance(value, str):
        return value
    return _FORMULA.sub(r"\1'\2", value.encode(errors="replace").decode())
