"""Many files at once, on all cores."""

import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from os import PathLike
from pathlib import Path
from typing import Any

from .cohort_table import Outcome, folders_of, write_cohort
from .recording import analyze_file
from .scoring.hypnogram import Hypnogram


def analyze_files(
    paths: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    hypnograms: Mapping[Any, Hypnogram] | None = None,
    reported_latencies_min: Mapping[Any, float] | None = None,
    progress: Callable[[float], None] | None = None,
    observations: Mapping[Any, Any] | None = None,
    **options: Any,  # noqa: ANN401 - those of analyze_file
) -> dict[Path, Outcome]:
    """Analyse each file into `out/<stem>/` and, for several, write `out/cohort.csv`.

    The three mappings are by path. A bad file does not stop the others. Several files start other
    processes, so a script must call this under `if __name__ == "__main__":`.
    """
    folders = folders_of([Path(path) for path in paths], Path(out))
    scored = {Path(path): each for path, each in (hypnograms or {}).items()}
    reported = {Path(path): each for path, each in (reported_latencies_min or {}).items()}
    seen = {Path(path): each for path, each in (observations or {}).items()}
    jobs = {
        path: {
            **options,
            "hypnogram": scored.get(path),
            "reported_latency_min": reported.get(path),
            "observations": seen.get(path),
        }
        for path in folders
    }
    if len(jobs) == 1:
        return {
            path: _attempt(path, folders[path], job | {"progress": progress})
            for path, job in jobs.items()
        }
    outcomes: dict[Path, Outcome] = {}
    for path, outcome in _in_parallel(jobs, folders):
        outcomes[path] = outcome
        if progress:
            progress(len(outcomes) / len(jobs))
    outcomes = {path: outcomes[path] for path in jobs}
    write_cohort(Path(out), folders, outcomes)
    return outcomes


def _attempt(path: Path, folder: Path, options: dict[str, Any]) -> Outcome:
    try:
        return analyze_file(path, folder, **options)
    except ValueError as error:
        return ValueError(str(error))
    except OSError as error:
        return ValueError(f"cannot write to {folder}: {error.strerror}. Check --out")


def _in_parallel(
    jobs: dict[Path, dict[str, Any]], folders: dict[Path, Path]
) -> Iterator[tuple[Path, Outcome]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # On Ctrl-C, workers end at once and without a word.
    quietly = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_DFL)}
    pool = ProcessPoolExecutor(max(1, min(len(jobs), cores or 1)), get_context("spawn"), **quietly)
    try:
        started = {
            pool.submit(_attempt, path, folders[path], job): path for path, job in jobs.items()
        }
        for future in as_completed(started):
            try:
                yield started[future], future.result()
            except BrokenExecutor:
                yield (
                    started[future],
                    ValueError("a worker was killed. Analyse fewer files at once"),
                )
    finally:
        pool.shutdown(cancel_futures=True)
