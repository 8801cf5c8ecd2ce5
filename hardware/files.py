"""Opening a recorded file of any kind."""

from pathlib import Path

from .channels.derivation import Overrides
from .core.recorded import Recorded
from .edf.reader import EdfFile


def open_file(path: Path, overrides: Overrides, *, xdf: bool = False) -> Recorded:
    if xdf or path.suffix.lower() == ".xdf":
        from .xdf import read_xdf

        return read_xdf(path, overrides)
    return EdfFile(path, overrides)
