"""Pulling samples through liblsl's C interface.

pylsl's `pull_chunk` makes and joins four large arrays for each read, which costs more than the rest
of the driver.
"""

import ctypes
import time

import numpy as np
import pylsl
from pylsl.lib import lib
from pylsl.util import handle_error

from .core.source import Samples

_BUFFER_VALUES = 1 << 17
_FIRST_READ_SECONDS = 0.1
"""A bed dates its first sample by the length of the first read, so a burst must come whole."""


class SampleReader:
    def __init__(self, inlet: pylsl.StreamInlet) -> None:
        self._inlet, channels = inlet, inlet.channel_count
        self.capacity = _BUFFER_VALUES // channels
        """The most samples that one read gives."""
        self._values, self._stamps = np.empty((self.capacity, channels)), np.empty(self.capacity)
        self._error = ctypes.c_int()
        self._first, self._rest = self._place(0, 1), self._place(1, self.capacity - 1)
        self._begun = False

    def read(self, timeout: float) -> tuple[Samples, Samples]:
        """Waits for one sample, and gives all that have come: a row per channel, and the stamps.

        Raises pylsl's LostError if the stream has gone.
        """
        # liblsl waits until its buffer is full, so only the first call may have a timeout.
        if count := self._fill(self._first, timeout):
            if not self._begun:
                self._begun = True
                time.sleep(_FIRST_READ_SECONDS)
            count += self._fill(self._rest, 0)
        return self._values[:count].copy().T, self._stamps[:count].copy()

    def _place(self, first: int, count: int) -> tuple[object, ...]:
        channels = self._inlet.channel_count
        return (
            ctypes.c_void_p(self._values[first:].ctypes.data),
            ctypes.c_void_p(self._stamps[first:].ctypes.data),
            ctypes.c_ulong(count * channels),
            ctypes.c_ulong(count),
        )

    def _fill(self, place: tuple[object, ...], timeout: float) -> int:
        values = lib.lsl_pull_chunk_d(
            self._inlet.obj, *place, ctypes.c_double(timeout), ctypes.byref(self._error)
        )
        if self._error.value:
            handle_error(self._error)
        return values // self._inlet.channel_count
