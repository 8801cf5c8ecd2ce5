"""`cohort.csv` and the table of its groups, as a study of nights."""

from collections import Counter
from pathlib import Path

import numpy as np

from .file_finder import FileFinder
from .study import Counted, Study, check_enough, low_coverage
from .study_tables import (
    NO_GROUP,
    Row,
    about_origins,
    groups_of,
    measures_of,
    read_rows,
    subjects_of,
)

_NOT_MEASURES = {"file", "night", "error", "eeg", "ecg", "start", "group", "subject", "software"}


def study_of_nights(nights: list[Row], cohort: Path, table: Path, min_coverage: float) -> Study:
    """Raises ValueError, with the file at fault."""
    listed = read_rows(table, ("file",), ("group",))
    finder = FileFinder([row.get("file") or row.get("night", "") for row in nights])
    try:
        places = [finder.place(row["file"]) for row in listed]
        if twice := [listed[places.index(at)] for at, n in Counter(places).items() if n > 1]:
            raise ValueError(f"{twice[0]['file']!r} is listed twice")
        groups = groups_of([row["group"] for row in listed], [row["file"] for row in listed])
        grouped = [at for at, group in enumerate(groups) if group]
        places, groups = [places[at] for at in grouped], [groups[at] for at in grouped]
        chosen, files = [nights[at] for at in places], [finder.files[at] for at in places]
        written = [listed[at].get("subject", "") for at in grouped]
        subjects, warnings = subjects_of(written, groups, files, "night")
    except ValueError as error:
        raise ValueError(f"{table}: {error}") from None
    try:
        measures, more = measures_of(chosen, files, _NOT_MEASURES)
        if min_coverage and "coverage_percent" not in measures:
            raise ValueError("it has no column coverage_percent, which --min-coverage needs")
    except ValueError as error:
        raise ValueError(f"{cohort}: {error}") from None

    coverage = measures.get("coverage_percent", np.zeros(len(files)))
    counted = [
        Counted(file, group, "an error" if row.get("error") else low_coverage(share, min_coverage))
        for file, group, row, share in zip(files, groups, chosen, coverage, strict=True)
    ]
    # They stay in the study without measures, so that their partners are left out with them.
    left_out = np.array([bool(each.left_out_because) for each in counted])
    others = [file for at, file in enumerate(finder.files) if at not in set(places)]
    every = {"night": counted + [Counted(file, "", NO_GROUP) for file in others]}
    check_enough(groups, [each.group for each in counted if not each.left_out_because], every)
    return Study(
        units=files,
        groups=groups,
        subjects=subjects,
        measures={name: np.where(left_out, np.nan, values) for name, values in measures.items()},
        warnings=[*_doubts(chosen, files, others, listed[0]), *warnings, *more],
        unit="night",
        counted=every,
        min_coverage=min_coverage,
        folders=[cohort.parent / Path(row.get("night", "")).name for row in chosen],
    )


def _doubts(chosen: list[Row], files: list[str], others: list[str], listed: Row) -> list[str]:
    warnings = [
        f"{file} could not be analysed, and has no measures"
        for file, row in zip(files, chosen, strict=True)
        if row.get("error")
    ]
    if others:
        warnings.append(f"{len(others)} night(s) are in no group: {', '.join(others[:20])}")
    if "subject" not in listed and (unused := sorted(listed.keys() - {"file", "group"})):
        warnings.append(
            f"the groups count as independent. If the column {unused[0]!r} pairs them, head it "
            "'subject'"
        )
    return warnings + about_origins(chosen)
