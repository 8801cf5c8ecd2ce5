"""Running a generator on another core, ahead of its reader."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from multiprocessing.connection import Connection
from typing import TypeVar

_T = TypeVar("_T")
_LARGE_BLOCK_BYTES = 16 << 20


def ahead(items: Callable[[], Iterator[_T]]) -> Generator[_T, None, None]:
    """A forked process shares what is loaded. Where forking is not safe, it all runs here."""
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping each anew.
    bytes(_LARGE_BLOCK_BYTES)
    # A pool's worker has no core to spare.
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.parent_process():
        yield from items()
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_send, args=(items, ours, theirs), daemon=True)
    child.start()
    theirs.close()
    try:
        while (got := ours.recv()) is not None:
            if isinstance(got, Exception):
                raise got
            yield got[0]
    except EOFError:
        raise ValueError("its analysis was killed, perhaps for lack of memory") from None
    finally:
        ours.close()
        child.kill()
        child.join()


def _send(items: Callable[[], Iterator[object]], parents_end: Connection, link: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parents_end.close()  # or sending would wait for ever if the parent is killed
    try:
        for item in items():
            link.send((item,))
        link.send(None)
    except BrokenPipeError:
        pass
    except Exception as error:
        link.send(error)
