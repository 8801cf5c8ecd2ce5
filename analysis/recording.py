"""Running the processor over a file and writing what it gives."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

from ..dsp import Epoch, Output, Processor, Reading, Thresholds
from ..hardware.derivation import Overrides
from ..hardware.edf import EdfFile
from .summary import Summary
from .tables import replacing, table

_SECOND_COLUMNS = [field.name for field in fields(Reading)]
_EPOCH_COLUMNS = [f.name for f in fields(Epoch) if f.name not in ("cdsa", "spectrum_db")]
_CDSA_LETTERS = ".ybr"


def analyze_file(
    path: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    eeg: str | None = None,
    ecg: str | None = None,
    unit: str | None = None,
    thresholds: Thresholds | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Analyse an EDF or BDF file into `folder`, and return what `summary.json` holds.

    `progress` is called with the fraction done. A file that cannot be used raises ValueError.
    """
    file = EdfFile(Path(path), Overrides(eeg, ecg, unit))
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    summary = Summary(file.info, thresholds)
    try:
        with (
            table(folder / "seconds.csv", _SECOND_COLUMNS) as write_seconds,
            table(folder / "epochs.csv", [*_EPOCH_COLUMNS, "cdsa"]) as write_epochs,
            table(folder / "beats.csv", ["t"]) as write_beats,
        ):
            for output in _outputs(file, thresholds):
                write_seconds(map(attrgetter(*_SECOND_COLUMNS), output.readings))
                write_epochs(map(_epoch_row, output.epochs))
                write_beats([t] for t in output.beats)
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


def _epoch_row(epoch: Epoch) -> list[object]:
    colours = "".join(_CDSA_LETTERS[level] for level in epoch.cdsa or ())
    return [*attrgetter(*_EPOCH_COLUMNS)(epoch), colours]


def _outputs(file: EdfFile, thresholds: Thresholds | None) -> Iterator[Output]:
    processor = Processor(
        *file.info.rates, start=file.info.start, filtered=file.info.filtered, thresholds=thresholds
    )
    for piece in file.pieces():
        yield processor.feed(*piece)
    yield processor.finish()
