"""Whole recordings. Only the names exported here are public; see docs/guides/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .cohort import analyze_files
    from .in_memory import Results, analyze
    from .measures.night import sleep_measures
    from .recording import analyze_file
    from .scoring.hypnogram import Hypnogram
    from .scoring.reader import read_hypnogram

__all__ = [
    "Hypnogram",
    "Results",
    "analyze",
    "analyze_file",
    "analyze_files",
    "read_hypnogram",
    "sleep_measures",
]

_HOMES = {
    "Hypnogram": "scoring.hypnogram",
    "Results": "in_memory",
    "analyze": "in_memory",
    "analyze_file": "recording",
    "analyze_files": "cohort",
    "read_hypnogram": "scoring.reader",
    "sleep_measures": "measures.night",
}


def __getattr__(name: str) -> object:
    """Imported on use, so that reading a scoring does not wait for the kernels' compiler."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
