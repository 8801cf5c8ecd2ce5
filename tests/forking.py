"""Starting `idos` in a process of its own, without paying two seconds for its imports each time.

The process is forked from one that has imported everything, and runs the real `main`. The
installation check, the tutorial and every test that changes what Python loads start it afresh.
"""

import atexit
import multiprocessing
import os
import signal
import sys
import time
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])
_READ_AT_START = ("LD_PRELOAD", "PYTHONPATH", "NUMBA_CACHE_DIR")
_AT_FIRST = {name: os.environ.get(name) for name in _READ_AT_START}


def can_fork(environment):
    return all(environment.get(name) == value for name, value in _AT_FIRST.items())


class Forked:
    """With the methods of `subprocess.Popen`. `streams` has a file's path by descriptor.

    `prelude` is Python code that the process runs first.
    """

    def __init__(self, arguments, environment, streams, prelude=""):
        job = list(map(str, arguments)), dict(environment), Path.cwd(), streams, prelude
        self._process = _CONTEXT.Process(target=_run, args=job)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, "it is still running"
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(arguments, environment, folder, streams, prelude):
    from idos.cli.main import main

    multiprocessing.process._parent_process = None  # as a worker, it would use no second core
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.chdir(folder)
    for descriptor, path in streams.items():
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND if descriptor else os.O_RDONLY), descriptor)
    sys.argv, sys.stdin = ["idos", *arguments], os.fdopen(0, closefd=False)
    exec(prelude, {})
    try:
        main()
    finally:
        atexit._run_exitfuncs()
