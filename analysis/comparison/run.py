"""From a study to its tables and its report."""

import csv
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from importlib import resources
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, StrictUndefined
from numpy.typing import NDArray

from ..measures.survival import Bout, kaplan_meier
from ..report.wording import LABELS, number
from ..tables import as_text, replacing, table
from . import plots
from .own_sdi import own_index
from .statistics import Outcome, compare, holm
from .study import Study

_PERIODS = {
    "first_in_bed": "First 10 min",
    "before_onset": "Before onset",
    "after_onset": "After onset",
}


class Compared(NamedTuple):
    measure: str
    samples: list[NDArray[np.float64]]
    outcome: Outcome
    undefined: list[str]
    left_out: list[str]
    """Those that are undefined, and in a paired study their subjects' other nights."""
    p_corrected: float | None = None


def run_comparison(
    study: Study, out: Path, sdi_reference: str | None, progress: Callable[[float], None]
) -> list[Compared]:
    own = own_index(study, sdi_reference) if sdi_reference else None
    if own:
        study = replace(study, measures={**study.measures, "sdi_own": own.values})
    results = []
    for name, values in study.measures.items():
        samples, left_out = study.by_group(values)
        undefined = [study.files[at] for at in np.flatnonzero(np.isnan(values))]
        outcome = compare(samples, paired=bool(study.subjects))
        results.append(Compared(name, samples, outcome, undefined, left_out))
        progress(len(results) / len(study.measures))
    corrected = holm([each.outcome.p for each in results])
    results = [each._replace(p_corrected=p) for each, p in zip(results, corrected, strict=True)]

    out.mkdir(parents=True, exist_ok=True)
    _write_comparison(out, study, results)
    if len(study.names) > 2:
        _write_pairs(out, study, results)
    if own:
        with table(out / "sdi_weights.csv", ["measure", "mean", "sd", "weight"]) as write:
            write(own.rows)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {"number": number, "p": lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}"}
    source = (resources.files("idos.analysis.comparison") / "report.html.jinja").read_text("utf-8")
    curves, without_bouts = _pooled_survival(study)
    page = environment.from_string(source).render(
        study=study,
        labels=LABELS,
        results=results,
        plots=plots,
        curves=curves,
        without_bouts=without_bouts,
        onset=_around_onset(study),
        periods=list(_PERIODS.values()),
        own=own,
        version=version("idos-monitor"),
    )
    with replacing(out / "report.html") as file:
        file.write(page)
    return results


def _write_comparison(out: Path, study: Study, results: list[Compared]) -> None:
    of_groups = [f"{what}_{name}" for name in study.names for what in ("n", "median")]
    columns = ["measure", "test", "p", "p_corrected", *Outcome._fields[2:], *of_groups]
    with table(
        out / "comparison.csv", [*columns, "undefined", "left_out", "left_out_files"]
    ) as write:
        for each in results:
            sizes = [
                x for s in each.samples for x in (len(s), float(np.median(s)) if len(s) else None)
            ]
            lacking = len(each.undefined), len(each.left_out), "; ".join(each.left_out)
            row = (
                each.measure,
                *each.outcome[:2],
                each.p_corrected,
                *each.outcome[2:],
                *sizes,
                *lacking,
            )
            write([list(map(as_text, row))])


def _write_pairs(out: Path, study: Study, results: list[Compared]) -> None:
    """Bonferroni's correction, over the pairs of one measure."""
    pairs = list(combinations(range(len(study.names)), 2))
    columns = ["measure", "first", "second", "test", "p", "p_corrected", *Outcome._fields[2:]]
    with table(out / "pairs.csv", columns) as write:
        for each in results:
            for a, b in pairs:
                test, p, *rest = compare(
                    [each.samples[a], each.samples[b]], paired=bool(study.subjects)
                )
                corrected = min(1.0, p * len(pairs)) if isinstance(p, float) else None
                row = each.measure, study.names[a], study.names[b], test, p, corrected, *rest
                write([list(map(as_text, row))])


def _pooled_survival(study: Study) -> tuple[dict[str, list[list[list[float]]]], list[str]]:
    """By kind of bout a curve for each group, and the nights whose bouts were not found."""
    pooled: dict[str, dict[str, list[Bout]]] = defaultdict(lambda: defaultdict(list))
    lacking = []
    for file, group, folder in zip(study.files, study.groups, study.folders, strict=True):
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
