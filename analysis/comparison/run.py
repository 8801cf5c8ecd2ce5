"""From a study to its tables and its report."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..measures.survival import Bout, kaplan_meier
from ..presentation.page import write_page
from ..tables import table
from . import plots
from .labels import label_of
from .of_nights import study_of_nights
from .of_patients import MIN_COVERAGE, study_of_patients
from .own_sdi import OwnIndex
from .results import Compared, write_tables
from .statistics import Outcome, compare
from .study import Study, left_out_in_words
from .study_tables import read_rows

_PERIODS = {
    "first_in_bed": "First 10 min",
    "before_onset": "Before onset",
    "after_onset": "After onset",
}


def read_study(path: Path, groups: Path, period: str | None, min_coverage: float | None) -> Study:
    """From a cohort.csv or a days.csv. Raises ValueError, with the file at fault."""
    rows = read_rows(path, ("file", "night", "pseudonym", "period"), has_numbers=True)
    if {"pseudonym", "period"} <= rows[0].keys():
        least = MIN_COVERAGE if min_coverage is None else min_coverage
        return study_of_patients(rows, path, groups, period or "night", least)
    if period or not rows[0].keys() & {"file", "night"}:
        raise ValueError(f"{path}: a days.csv needs the headings pseudonym and period")
    return study_of_nights(rows, path, groups, min_coverage or 0)


def write_comparison(
    out: Path, study: Study, results: list[Compared], own: OwnIndex | None
) -> None:
    out.mkdir(parents=True, exist_ok=True)
    write_tables(out, study, results)
    if own:
        with table(out / "sdi_weights.csv", ["measure", "mean", "sd", "weight"]) as write:
            write(own.rows)
    curves, without_bouts = _pooled_survival(study)
    shown = {"study": study, "label_of": label_of, "plots": plots, "results": results}
    write_page(
        out / "report.html",
        "comparison/report.html.jinja",
        **shown,
        left_out=left_out_in_words(study.counted),
        curves=curves,
        without_bouts=without_bouts,
        onset=_around_onset(study),
        periods=list(_PERIODS.values()),
        own=own,
    )
    if results[0].is_primary and any(map(len, results[0].samples)):
        write_page(out / "primary.svg", "comparison/primary.svg.jinja", **shown)
    else:  # an earlier run's would not belong to this report
        (out / "primary.svg").unlink(missing_ok=True)


def _pooled_survival(study: Study) -> tuple[dict[str, list[list[list[float]]]], list[str]]:
    """By kind of bout a curve for each group, and the nights whose bouts were not found."""
    pooled: dict[str, dict[str, list[Bout]]] = defaultdict(lambda: defaultdict(list))
    lacking = []
    for file, group, folder in zip(study.units, study.groups, study.folders, strict=False):
        try:
            rows = csv.DictReader((folder / "bouts.csv").read_text("utf-8").splitlines())
            bouts = [(row["kind"], float(row["minutes"]), row["ended"] == "1") for row in rows]
        except (OSError, ValueError, KeyError, TypeError, csv.Error):
            lacking.append(file)
            continue
        for kind, minutes, ended in bouts:
            pooled[kind][group].append((minutes, ended))
    curves = {kind: [kaplan_meier(of[name]) for name in study.names] for kind, of in pooled.items()}
    return {kind: each for kind, each in curves.items() if any(each)}, lacking


def _around_onset(study: Study) -> dict[str, list[tuple[NDArray[np.float64], Outcome]]]:
    """By band, each group's nights by period, with Friedman's test over the periods."""
    found = {}
    for band in ("lf", "hf"):
        names = [f"onset_hrv.{period}.ln_{band}_nu" for period in _PERIODS]
        if all(name in study.measures for name in names):
            values = np.array([study.measures[name] for name in names])
            whole = np.isfinite(values).all(axis=0)
            groups = [values[:, whole & (np.array(study.groups) == name)] for name in study.names]
            if whole.any():
                found[band.upper()] = [(each, compare(list(each), paired=True)) for each in groups]
    return found
