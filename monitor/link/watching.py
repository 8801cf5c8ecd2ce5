"""Being called on the event loop when a socket can be read or written."""

import asyncio
import select
import threading
from collections.abc import Callable
from contextlib import suppress

from ..runtime.threads import post

_POLL_SECONDS = 0.2


def watch(descriptor: int, call: Callable[[], None], *, writing: bool) -> Callable[[], object]:
    """Returns the function that stops it."""
    loop = asyncio.get_running_loop()
    try:
        (loop.add_writer if writing else loop.add_reader)(descriptor, call)
    except NotImplementedError:  # Windows' loop cannot, so a thread does
        return _watch_on_thread(loop, descriptor, call, writing)
    return lambda: (loop.remove_writer if writing else loop.remove_reader)(descriptor)


def _watch_on_thread(
    loop: asyncio.AbstractEventLoop, descriptor: int, call: Callable[[], None], writing: bool
) -> Callable[[], None]:
    stopped, handled = threading.Event(), threading.Semaphore(0)
    sockets = ([], [descriptor]) if writing else ([descriptor], [])

    def handle() -> None:
        try:
            if not stopped.is_set():
                call()
        finally:
            handled.release()

    def run() -> None:
        with suppress(OSError):  # the socket has been closed
            while not stopped.is_set():
                if any(select.select(*sockets, [], _POLL_SECONDS)):
                    post(loop, handle)
                    handled.acquire()

    threading.Thread(target=run, name="MQTT socket", daemon=True).start()
    return stopped.set
