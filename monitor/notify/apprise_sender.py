"""Sending through Apprise, which runs in a process of its own.

Apprise cannot stop a request that a receiver keeps open, and it logs parts of URLs. A process can
be ended, and its log can be thrown away.
"""

import json
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec

from .notification import Notification
from .sender import NotSentError

_WORKER = (sys.executable, "-P", "-m", f"{__package__}.apprise_worker")
_INSTALL = "pip install '.[notify]'"


class AppriseSender:
    def __init__(self, url: str, patience_s: float = 20) -> None:
        if not find_spec("apprise"):
            raise ValueError(f"any URL but http and https needs Apprise: {_INSTALL}")
        self._url, self.patience_s = url, patience_s
        self._worker: subprocess.Popen[bytes] | None = None
        if (understood := self._start()) is None:
            raise ValueError(f"Apprise does not start. Install it again: {_INSTALL}")
        if not understood:
            raise ValueError(
                "Apprise does not understand this URL, or lacks a package that its service needs"
            )

    def send(self, notification: Notification) -> None:
        if not (self._worker and self._worker.poll() is None) and not self._start():
            raise NotSentError("Apprise does not start")
        sent = self._ask(
            notification.title, notification.text, notification.priority, self.patience_s
        )
        if sent is None:
            raise NotSentError(f"it did not answer within {self.patience_s:g} s")
        if not sent:
            raise NotSentError("it cannot be reached, or it refused the message")

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            with suppress(OSError), worker:
                worker.kill()

    def _start(self) -> bool | None:
        self.close()
        with suppress(OSError):
            self._worker = subprocess.Popen(
                _WORKER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
        # The URL is no argument, because every user of the machine can read those.
        if not (understood := self._ask(self._url)):
            self.close()
        return understood

    def _ask(self, *request: object) -> bool | None:
        """None if the worker has ended, which it does by itself when it takes too long."""
        if (worker := self._worker) and worker.stdin and worker.stdout:
            with suppress(OSError, ValueError):
                worker.stdin.write(json.dumps(request).encode() + b"\n")
                worker.stdin.flush()
                return json.loads(worker.stdout.readline())
        self.close()
        return None
