"""Arrays in, readings out. Only the names exported here are public (docs/guides/python.md)."""

from .eeg.state.model import parse_model
from .eeg.state.terms import Observation, Thresholds
from .night import Night
from .processor import Processor, process
from .readings import Epoch, Output, Reading

__all__ = [
    "Epoch",
    "Night",
    "Observation",
    "Output",
    "Processor",
    "Reading",
    "Thresholds",
    "parse_model",
    "process",
]
