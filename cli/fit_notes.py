"""What `idos fit` writes into a model's file besides the model."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MAX_MODEL_MEGABYTES = 1


class FitNotes(NamedTuple):
    fitted_on: list[str]
    """Each recording's `origin`."""
    objections: list[str]


def fit_notes(path: Path) -> FitNotes | None:
    """None if it is no model file. A model of an earlier release has empty notes."""
    from ..hardware.text import read_text

    with suppress(ValueError, TypeError, RecursionError):
        stored = json.loads(read_text(path, MAX_MODEL_MEGABYTES))
        if isinstance(stored, dict) and "scores" in stored:
            return FitNotes(*([*map(str, stored.get(key, ()))] for key in FitNotes._fields))
    return None
