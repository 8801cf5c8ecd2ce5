"""Running the processor over a file and writing what it gives."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

from ..dsp import Output, Processor, Reading
from ..hardware.derivation import Overrides
from ..hardware.edf import EdfFile
from .summary import Summary
from .tables import replacing, table

_SECOND_COLUMNS = [field.name for field in fields(Reading)]


def analyze_file(
    path: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    eeg: str | None = None,
    ecg: str | None = None,
    unit: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Analyse an EDF or BDF file into `folder`, and return what `summary.json` holds.

    `progress` is called with the fraction done. A file that cannot be used raises ValueError.
    """
    file = EdfFile(Path(path), Overrides(eeg, ecg, unit))
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    summary = Summary(file.info)
    try:
        with table(folder / "seconds.csv", _SECOND_COLUMNS) as write_seconds:
            for output in _outputs(file):
                write_seconds(map(attrgetter(*_SECOND_COLUMNS), output.readings))
                summary.add(output)
                if progress and output.readings:
                    progress(output.readings[-1].t / file.seconds)
        result = summary.as_dict()
        with replacing(folder / "summary.json") as out:
            out.write(json.dumps(result, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
    finally:
        with suppress(OSError):
            folder.rmdir()  # succeeds only if a failure left it empty
    return result


def _outputs(file: EdfFile) -> Iterator[Output]:
    eeg, ecg = file.info.eeg, file.info.ecg
    processor = Processor(eeg.rate if eeg else None, ecg.rate if ecg else None)
    for piece in file.pieces():
        yield processor.feed(*piece)
    yield processor.finish()
