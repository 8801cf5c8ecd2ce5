"""`days.csv` and the table of its groups, as a study in which each patient counts once."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .allocation import GROUP_HEADINGS, PATIENT_HEADINGS, Allocation, year_first
from .study import Counted, Measures, Study, check_enough, low_coverage
from .study_tables import (
    NO_GROUP,
    Row,
    about_origins,
    measures_of,
    subjects_of,
)

MIN_COVERAGE = 50
_NOT_MEASURES = {"date", "period", "stay", "day_of_stay", "blinded", "simulated", "software"}
_NOT_MEASURES |= {*PATIENT_HEADINGS, *GROUP_HEADINGS}
_MAX_COVERAGE_GAP = 10


def study_of_patients(
    every: list[Row], days: Path, table: Path, period: str, min_coverage: float
) -> Study:
    """Each measure is the mean over a patient's periods. Raises ValueError, naming the file."""
    try:
        rows = _of_period(every, period)
        pseudonyms = [row["pseudonym"] for row in rows]
        dates = year_first([row.get("date", "") for row in rows], [])
        named = [f"{name} on {date}" for name, date in zip(pseudonyms, dates, strict=True)]
        by_row, warnings = measures_of(rows, named, _NOT_MEASURES)
        coverage = _coverage(by_row, warnings, needed=min_coverage > 0)
    except ValueError as error:
        raise ValueError(f"{days}: {error}") from None
    by_row.pop("period_min", None)
    everybody = [row["pseudonym"] for row in every]
    allocation = Allocation(table, everybody, dates)
    key = allocation.key
    spelt = {key(name): name for name in (*allocation.written, *reversed(everybody))}

    periods: dict[int, Counted] = {}
    used: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    seen = set()
    for at in np.argsort(-np.nan_to_num(coverage), kind="stable").tolist():
        patient, date = key(pseudonyms[at]), dates[at]
        group = allocation.group_of(pseudonyms[at], date)
        if date and (patient, date) in seen:
            reason = "another row for the same date"
        else:
            reason = low_coverage(coverage.item(at), min_coverage) if group else NO_GROUP
        seen.add((patient, date))
        periods[at] = Counted(spelt[patient], group, reason, date)
        if not reason:
            used[patient, group].append(at)

    counted = {
        "patient": _patients(allocation, spelt, set(used), set(map(key, pseudonyms)), period),
        period: [periods[at] for at in sorted(periods)],
    }
    kept = {each.name for each in counted["patient"] if not each.left_out_because}
    counted[period] = [
        each._replace(left_out_because="a patient who is left out")
        if not each.left_out_because and each.name not in kept
        else each
        for each in counted[period]
    ]
    units = [unit for unit in allocation.listed if unit in used and spelt[unit[0]] in kept]
    units.sort(key=lambda unit: allocation.names.index(unit[1]))
    names, groups = [spelt[patient] for patient, _ in units], [group for _, group in units]
    check_enough(allocation.names, groups, counted)
    paired_by = [allocation.subjects[patient] for patient, _ in units]
    try:
        subjects, more = subjects_of(paired_by, groups, names, "patient")
    except ValueError as error:
        raise ValueError(f"{table}: {error}") from None
    chosen = [rows[at] for unit in units for at in used[unit]]
    gap = _about_coverage([_mean(coverage[used[unit]]) for unit in units], groups)
    return Study(
        units=names,
        groups=groups,
        subjects=subjects,
        measures={
            name: np.array([_mean(values[used[unit]]) for unit in units])
            for name, values in by_row.items()
        },
        warnings=[*allocation.warnings, *warnings, *more, *_doubts(chosen), *gap],
        unit="patient",
        counted=counted,
        min_coverage=min_coverage,
        period=period,
    )


def _of_period(every: list[Row], period: str) -> list[Row]:
    for row in every:
        if row["period"].lower() not in ("night", "day"):
            raise ValueError(f"the period of {row['pseudonym']!r} must be night or day")
        if not row["pseudonym"]:
            raise ValueError(f"the {row['period']} of {row.get('date', 'a row')} has no pseudonym")
    if not (rows := [row for row in every if row["period"].lower() == period]):
        raise ValueError(f"it has no {period}s. Give --period {every[0]['period'].lower()}")
    return rows


def _coverage(measures: Measures, warnings: list[str], *, needed: bool) -> NDArray[np.float64]:
    if "coverage_percent" in measures:
        return measures["coverage_percent"]
    if not {"recorded_min", "unknown_min"} <= measures.keys():
        if needed:
            raise ValueError(
                "it needs coverage_percent, or recorded_min and unknown_min. To compare without "
                "them, give --min-coverage 0"
            )
        return np.full(len(next(iter(measures.values()))), np.nan)
    recorded = np.nan_to_num(measures["recorded_min"])
    if (whole := measures.get("period_min")) is None:
        whole = recorded.clip(min=(usual := np.quantile(recorded, 0.5, method="higher")))
        if (recorded < usual).any():
            warnings.append(f"it has no period_min, so a period is taken to last {usual:g} min")
    return 100 * (recorded - np.nan_to_num(measures["unknown_min"])) / whole.clip(min=1e-9)


def _patients(
    allocation: Allocation,
    spelt: dict[str, str],
    used: set[tuple[str, str]],
    recorded: set[str],
    period: str,
) -> list[Counted]:
    counted = []
    for patient, name in spelt.items():
        listed = [group for group in allocation.names if (patient, group) in allocation.listed]
        found = sum((patient, group) in used for group in listed)
        if not listed:
            reason = NO_GROUP
        elif patient not in recorded:
            reason = f"no {period} in the table"
        elif not found:
            reason = f"no {period} that counts"
        elif allocation.is_crossover and found < len(allocation.names):
            reason = f"no {period} in one of the groups"
        else:
            reason = ""
        counted.append(Counted(name, "" if allocation.is_crossover else "".join(listed), reason))
    return counted


def _mean(values: NDArray[np.float64]) -> float:
    """Rounded, so that equal means are ties whatever the order of their terms."""
    known = values[np.isfinite(values)]
    return float(f"{known.mean():.12g}") if len(known) else np.nan


def _about_coverage(coverage: list[float], groups: list[str]) -> list[str]:
    means = {name: _mean(np.array(coverage)[np.array(groups) == name]) for name in groups}
    if not np.ptp([*means.values()]) > _MAX_COVERAGE_GAP:
        return []
    each = ", ".join(f"{percent:.0f}% in {name}" for name, percent in means.items())
    return [
        f"the coverage differs: {each}. Totals such as sleep_min are lower where it is lower. "
        "Compare shares such as efficiency_percent, or raise --min-coverage"
    ]


def _doubts(rows: list[Row]) -> list[str]:
    simulated = sum(row.get("simulated", "").lower() in ("true", "1") for row in rows)
    return about_origins(rows) + [f"{simulated} of the rows are simulated"] * bool(simulated)
