"""Other work on the machine: three loops on each core, and a writer that keeps the disk waiting."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

_LOOPS_A_CORE = 3
_SPIN = "while True: pass"
_WRITE = """
import os, sys
block = os.urandom(1 << 20)
while True:
    with open(sys.argv[1], "wb") as file:
        for _ in range(256):
            file.write(block)
        os.fsync(file.fileno())
"""


@contextmanager
def busy_neighbour(folder: Path, nice: int) -> Iterator[None]:
    with ExitStack() as stack:
        for program in [_WRITE, *[_SPIN] * _LOOPS_A_CORE * (os.cpu_count() or 1)]:
            command = ["nice", "-n", str(nice), sys.executable, "-c", program, folder / "neighbour"]
            process = subprocess.Popen(command)
            stack.enter_context(process)
            stack.callback(process.kill)
        yield
