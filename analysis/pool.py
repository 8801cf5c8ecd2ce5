"""Several jobs at once, on all cores."""

import os
import signal
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from typing import TypeVar

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")


def in_parallel(
    jobs: Mapping[_Key, Callable[[], _Result]], progress: Callable[[float], None] | None = None
) -> dict[_Key, _Result | ValueError]:
    """The results, in the jobs' order. Several jobs run in other processes."""
    if len(jobs) == 1:
        return {key: job() for key, job in jobs.items()}
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # On Ctrl-C, workers end at once and without a word.
    quietly = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_DFL)}
    pool = ProcessPoolExecutor(max(1, min(len(jobs), cores or 1)), get_context("spawn"), **quietly)
    results: dict[_Key, _Result | ValueError] = {}
    try:
        started = {pool.submit(job): key for key, job in jobs.items()}
        for future in as_completed(started):
            try:
                result = future.result()
            except BrokenExecutor:
                result = ValueError("a worker was killed. Analyse fewer files at once")
            results[started[future]] = result
            if progress:
                progress(len(results) / len(jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    return {key: results[key] for key in jobs}
