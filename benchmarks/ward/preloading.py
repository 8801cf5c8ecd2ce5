"""Faults that need a library preloaded into the program: a clock that jumps, a disk that hangs."""

import os
import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

Environment = dict[str, str]


@contextmanager
def settable_clock() -> Iterator[tuple[Environment, Callable[[float], object]]]:
    """An environment for programs, and a function that puts their clock so many days off."""
    with _preloaded("set_clock.c", "IDOS_CLOCK_STEP") as (environment, write):
        yield environment, lambda days: write(struct.pack("q", round(days * 86400)))


@contextmanager
def hangable_disk() -> Iterator[tuple[Environment, Callable[[Path | None], object]]]:
    """The function makes all paths that begin with the given one hang. None frees them."""
    with _preloaded("hang_disk.c", "IDOS_HUNG") as (environment, write):
        yield environment, lambda path: write(os.fsencode(path or "") + b"\0")


@contextmanager
def _preloaded(source: str, variable: str) -> Iterator[tuple[Environment, Callable[[bytes], int]]]:
    with tempfile.TemporaryDirectory() as folder, Path(folder, "control").open("wb", 0) as control:
        control.write(bytes(4096))
        library = f"{folder}/fault.so"
        compiler = ["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name(source)]
        subprocess.run(compiler, check=True)
        environment = {**os.environ, "LD_PRELOAD": library, variable: control.name}
        yield environment, lambda data: os.pwrite(control.fileno(), data, 0)
