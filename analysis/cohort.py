"""Many files at once, on all cores."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from .cohort_table import Outcome, folders_of, write_cohort
from .pool import in_parallel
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
    alone = {"progress": progress} if len(jobs) == 1 else {}
    attempts = {p: partial(_attempt, p, folders[p], job | alone) for p, job in jobs.items()}
    outcomes: dict[Path, Outcome] = in_parallel(attempts, progress)
    if not alone:
        write_cohort(Path(out), folders, outcomes)
    return outcomes


def _attempt(path: Path, folder: Path, options: dict[str, Any]) -> Outcome:
    try:
        return analyze_file(path, folder, **options)
    except ValueError as error:
        return ValueError(str(error))
    except OSError as error:
        return ValueError(f"cannot write to {folder}: {error.strerror}. Check --out")
