"""Blocking work beside the event loop.

There is no pool, since calls that hang would use it up. The threads are daemons, so that a device
or a disk that hangs does not keep the program from ending.
"""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")
_hung_files: set[Path] = set()


class DiskTimeoutError(TimeoutError):
    def __init__(self) -> None:
        super().__init__("the disk does not answer")


def post(loop: asyncio.AbstractEventLoop, call: Callable[..., object], *arguments: object) -> None:
    """Call this on the loop, from any thread."""
    with suppress(RuntimeError):  # the loop may have closed meanwhile
        loop.call_soon_threadsafe(call, *arguments)


def in_thread(job: Callable[[], _T], name: str | None = None) -> asyncio.Future[_T]:
    loop = asyncio.get_running_loop()
    done: asyncio.Future[_T] = loop.create_future()
    # The caller may have given up, and asyncio would then log the error as never retrieved.
    done.add_done_callback(lambda _: done.cancelled() or done.exception())

    def run() -> None:
        try:
            outcome = done.set_result, job()
        except Exception as error:
            outcome = done.set_exception, error
        post(loop, lambda: done.cancelled() or outcome[0](outcome[1]))  # pyright: ignore

    threading.Thread(target=run, name=name, daemon=True).start()
    return done


def refuse_if_hung(file: Path) -> None:
    if file in _hung_files:
        raise DiskTimeoutError


async def on_file(file: Path, job: Callable[[], _T], patience_s: float) -> _T:
    """Raises DiskTimeoutError after `patience_s`, and at once while such a job still hangs."""
    refuse_if_hung(file)
    running = in_thread(job)
    if not (await asyncio.wait([running], timeout=patience_s))[0]:
        _hung_files.add(file)
        running.add_done_callback(lambda _: _hung_files.discard(file))
        raise DiskTimeoutError
    return running.result()
