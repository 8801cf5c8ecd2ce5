"""The event loop that beds run on."""

import asyncio
import signal
import sys
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress


def new_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.ProactorEventLoop()  # the selector loop stops at 512 sockets
    import uvloop

    return uvloop.new_event_loop()


def run_until_stopped(
    running: AbstractAsyncContextManager[None], ready: Callable[[], None]
) -> None:
    """Stay inside `running` until Ctrl-C or SIGTERM."""

    async def run() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: task and loop.call_soon_threadsafe(task.cancel))
        async with running:
            ready()
            await asyncio.Event().wait()

    with suppress(asyncio.CancelledError), asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(run())
