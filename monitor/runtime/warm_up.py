"""Compiling every kernel before a bed starts, so that compiling never stalls one."""

import subprocess
import sys
from contextlib import suppress

import numpy as np
from numba.core import event

from ...dsp import Processor, Reading
from ...dsp.core.arrays import Floats
from ...dsp.core.compiling import Kernel
from ...dsp.ecg.hrv import variability
from ...dsp.eeg.heartbeat import PeakFinder
from ...dsp.eeg.state.terms import EVIDENCE
from ...dsp.eeg.state.tracker import StateTracker
from ..messages import warm_up_messages
from ..storage.rows.sample_codec import pack_samples, unpack_samples

_RATE, _SECONDS = 128.5, 31  # not whole, so the resampler runs too
_HELPER = f"import gc; gc.disable(); from {__name__} import _all_but_the_eeg as run; run()"


class _SecondCore(event.Listener):
    """Once a kernel turns out not to be cached, another process compiles half of them."""

    def __init__(self) -> None:
        self._helper: subprocess.Popen[bytes] | None = None

    def on_start(self, event: event.Event) -> None:
        kernel = event.data and event.data["dispatcher"]
        # The cache is how the helper's work gets here.
        if isinstance(kernel, Kernel) and kernel.stats.cache_path and not self._helper:
            quiet = subprocess.DEVNULL
            with suppress(OSError):  # what it does not compile, this process will
                command = [sys.executable, "-P", "-c", _HELPER]
                self._helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, event: event.Event) -> None:
        pass

    def wait(self) -> None:
        if self._helper:
            self._helper.wait()


def warm_up_storage() -> None:
    unpack_samples(pack_samples(bytes(8), 1))


def warm_up() -> None:
    eeg, ecg = _signals()
    with event.install_listener("numba:compile", second_core := _SecondCore()):
        _feed(Processor(_RATE, None), eeg, None)
    warm_up_messages()
    second_core.wait()
    _all_but_the_eeg()
    _feed(Processor(_RATE, _RATE), eeg, ecg)


def _all_but_the_eeg() -> None:
    eeg, ecg = _signals()
    StateTracker().advance(np.zeros(1, EVIDENCE), [Reading(t=1)])
    _feed(Processor(None, _RATE), None, ecg)
    PeakFinder(128).advance(np.zeros((1, 128)))
    # A processor needs this only after minutes.
    variability(np.cumsum(0.8 + 0.03 * np.sin(np.arange(400) / 2) + eeg[0, :400] / 1e4))
    warm_up_storage()


def _signals() -> tuple[Floats, Floats]:
    t = np.arange(int(_RATE * _SECONDS)) / _RATE
    eeg = np.random.default_rng(0).normal(0, 20, (2, len(t)))
    return eeg, 1000 * np.exp(-((t % 1 - 0.5) ** 2) / 3e-4)


def _feed(processor: Processor, eeg: Floats | None, ecg: Floats | None) -> None:
    # A single second is laid out differently in memory from many, and so is compiled apart.
    for part in (slice(0, 130), slice(130, None)):
        processor.feed(*(None if signal is None else signal[..., part] for signal in (eeg, ecg)))
