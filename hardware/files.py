"""Opening a recorded file of any kind."""

from pathlib import Path

from .channels.derivation import Overrides
from .core.recorded import Recorded
from .edf.reader import EdfFile
from .xdf.chunks import Chunks
from .xdf.reader import XdfFile


def open_file(path: Path, overrides: Overrides, *, xdf: bool = False) -> Recorded:
    if xdf or path.suffix.lower() == ".xdf":
        return XdfFile(Chunks(path), overrides)
    return EdfFile(path, overrides)
