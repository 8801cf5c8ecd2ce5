"""Arrays in, readings out. Only the names exported here are public; see docs/researcher.md."""

from .processor import Processor, process
from .readings import Epoch, Output, Reading
from .sleep_log import Night
from .state import Thresholds

__all__ = ["Epoch", "Night", "Output", "Processor", "Reading", "Thresholds", "process"]
