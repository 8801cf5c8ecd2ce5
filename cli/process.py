"""Setting up a process that is going to run the processor."""

import atexit
import gc
import logging
import os
import queue
import signal
import sys
import time
from contextlib import suppress
from functools import cache
from logging.handlers import QueueHandler, QueueListener
from types import ModuleType
from typing import cast

_MAX_WAITING_LINES = 10_000
_WANTED_FILES = 16384
_SWITCH_SECONDS = 0.001
_OBJECTS_A_COLLECTION = 10_000
"""More than Python's default, since a full collection holds up a large ward for 50 ms."""
_NOT_AT_START = ("scipy.fft", "scipy.linalg")
"""numba and rocket-fft import these if they can, which is slow, for features that we do not use."""


class _NeverWaiting(QueueHandler):
    """A terminal that is paused, or a pipe that nobody reads, must not stop a bed."""

    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            super().enqueue(record)


@cache
def prepare() -> None:
    """For beds, call this first. A second call does nothing."""
    # Ctrl-C must work while kernels compile, and the compiler can swallow a KeyboardInterrupt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    import_quickly()
    sys.setswitchinterval(_SWITCH_SECONDS)
    _log_to_stderr()
    _allow_many_files()


def import_quickly() -> None:
    """Until `settle`."""
    # Our matrices are tiny, and OpenBLAS's idle threads would spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # importing makes many objects and little garbage
    for name in _NOT_AT_START:
        sys.modules.setdefault(name, cast(ModuleType, None))


def settle() -> None:
    """Call this when all is imported, so that no later collection has to go through it again."""
    for name in _NOT_AT_START:
        if name in sys.modules and not sys.modules[name]:
            del sys.modules[name]
    gc.freeze()
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    gc.enable()


def _log_to_stderr() -> None:
    lines: queue.Queue[logging.LogRecord] = queue.Queue(_MAX_WAITING_LINES)
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%Y-%m-%dT%H:%M:%S%z",
        handlers=[_NeverWaiting(lines)],
    )
    logging.getLogger("idos").setLevel(logging.INFO)
    QueueListener(lines, logging.StreamHandler()).start()

    @atexit.register
    def write_the_rest() -> None:
        deadline = time.monotonic() + 0.3
        while lines.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)


def _allow_many_files() -> None:
    """A bed keeps about eight open, and the usual limit is 1,024 or even 256."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_FILES)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
