"""Many files at once, on all cores."""

import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from os import PathLike
from pathlib import Path
from typing import Any

from .measures.undefined import flattened
from .recording import analyze_file
from .scoring.hypnogram import Hypnogram
from .tables import table

Outcome = dict[str, Any] | ValueError
"""A file's summary, or what was wrong with it."""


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
    _write_cohort(Path(out), {folders[path].name: outcome for path, outcome in outcomes.items()})
    return outcomes


def folders_of(files: list[Path], out: Path) -> dict[Path, Path]:
    """Files with one stem get STEM, STEM-2, ..., so that none is overwritten."""
    stems = {file.stem.casefold() for file in files}
    taken = {"cohort.csv"}
    folders = {}
    for file in dict.fromkeys(files):
        name = stem = file.stem if file.stem.strip(".") else "recording"
        number = 1
        while name.casefold() in taken or (number > 1 and name.casefold() in stems):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        folders[file] = out / name
    return folders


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


def _write_cohort(out: Path, outcomes: dict[str, Outcome]) -> None:
    rows = []
    for name, outcome in outcomes.items():
        if isinstance(outcome, ValueError):
            rows.append({"night": name, "error": str(outcome)})
        else:
            about = {
                key: outcome[key]
                for key in ("eeg", "ecg", "start", "duration_s", "idos_median", "lf_hf_median")
            }
            rows.append(
                {"night": name, "error": None, **about, **dict(flattened(outcome["night"]))}
            )
    names = list(dict.fromkeys(name for row in rows for name in row))
    # A group that one night lacks as a whole would else be an empty column beside its members.
    columns = [name for name in names if not any(other.startswith(f"{name}.") for other in names)]
    out.mkdir(parents=True, exist_ok=True)
    with table(out / "cohort.csv", columns) as write:
        write([_as_text(row.get(name)) for name in columns] for row in rows)


def _as_text(value: object) -> object:
    """A spreadsheet would run a file's name or a label that begins like a formula."""
    if not isinstance(value, str):
        return value
    text = value.encode(errors="replace").decode()
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
