"""A source read on a thread, as a bed reads it."""

import threading

import numpy as np

from idos.hardware.core.source import Absent, Block, SourceInfo
from idos.hardware.opening import open_source
from tests.serving import eventually


class Listening:
    def __init__(self, text):
        self.source, self.items, self._stop = open_source(text), [], threading.Event()
        self._thread = threading.Thread(target=self._read)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _read(self):
        for item in self.source.blocks(self._stop):
            self.items.append(item)

    def of(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    def is_told(self, reason):
        eventually(lambda: any(reason in absent.reason for absent in self.of(Absent)))

    def connects(self, times):
        eventually(lambda: len(self.of(SourceInfo)) >= times)

    def samples(self, count, ecg_count=0):
        """The EEG rows and the ECG, once there are so many."""
        eventually(lambda: sum(block.eeg.shape[1] for block in self.of(Block)) >= count)
        eventually(lambda: sum(len(block.ecg) for block in self.of(Block)) >= ecg_count)
        blocks = self.of(Block)
        return np.hstack([b.eeg for b in blocks]), np.hstack([b.ecg for b in blocks])
