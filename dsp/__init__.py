"""Arrays in, readings out. Only the names exported here are public; see docs/python.md."""

from .processor import Processor
from .readings import Epoch, Output, Reading

__all__ = ["Epoch", "Output", "Processor", "Reading"]
