"""Testing each measure of a study, and the tables of the results."""

from collections import Counter
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...hardware.text import as_text
from ..tables import SOFTWARE, table
from .statistics import Outcome, compare, holm
from .study import Study
from .study_tables import heading_key

_EFFECT = "effect_name", "effect", "effect_low", "effect_high", "superiority", "note"


class Compared(NamedTuple):
    measure: str
    samples: list[NDArray[np.float64]]
    outcome: Outcome
    undefined: list[str]
    left_out: list[str]
    """Those that are undefined, and in a paired study their partners."""
    is_primary: bool
    p_corrected: float | None = None


def primary_measure(study: Study, name: str) -> str:
    if (measure := heading_key(name)) not in study.measures:
        near = get_close_matches(measure, study.measures, cutoff=0.5) or [*study.measures][:5]
        raise ValueError(f"there is no measure {name!r}. There are {', '.join(near)} and more")
    return measure


def compare_measures(
    study: Study, primary: str | None, progress: Callable[[float], None]
) -> list[Compared]:
    """The primary outcome comes first. It is one test, named beforehand, so it is not corrected."""
    results = []
    for name in sorted(study.measures, key=lambda name: name != primary):
        samples, left_out = study.by_group(values := study.measures[name])
        undefined = [study.units[at] for at in np.flatnonzero(np.isnan(values))]
        outcome = compare(samples, paired=bool(study.subjects))
        results.append(Compared(name, samples, outcome, undefined, left_out, name == primary))
        progress(len(results) / len(study.measures))
    corrected = holm([None if each.is_primary else each.outcome.p for each in results])
    return [
        each._replace(p_corrected=each.outcome.p if each.is_primary else p)
        for each, p in zip(results, corrected, strict=True)
    ]


def write_tables(out: Path, study: Study, results: list[Compared]) -> None:
    tables = {
        "comparison.csv": [_measure_row(study, each) for each in results],
        "pairs.csv": _pair_rows(study, results) if len(study.names) > 2 else [],
        "patients.csv": _patient_rows(study) if study.period else [],
        "left_out.csv": [
            {"kind": kind, "name": name, "date": date, "group": group, "reason": reason}
            for kind, every in study.counted.items()
            for name, group, reason, date in every
            if reason
        ],
    }
    for name, rows in tables.items():
        if rows:
            with table(out / name, [*rows[0]]) as write:
                write([*map(as_text, row.values())] for row in rows)
        elif name == "left_out.csv":  # an earlier run's would contradict this one
            (out / name).unlink(missing_ok=True)


def _test_cells(outcome: Outcome, p_corrected: float | None) -> dict[str, object]:
    effect = {name: getattr(outcome, name) for name in _EFFECT}
    return {"test": outcome.test, "p": outcome.p, "p_corrected": p_corrected, **effect}


def _measure_row(study: Study, each: Compared) -> dict[str, object]:
    row = {"measure": each.measure, **_test_cells(each.outcome, each.p_corrected)}
    for name, values in zip(study.names, each.samples, strict=True):
        row[f"n_{name}"] = len(values)
        row[f"median_{name}"] = float(np.median(values)) if len(values) else None
    return row | {
        "undefined": len(each.undefined),
        "left_out": len(each.left_out),
        "left_out_files": "; ".join(each.left_out),
        "p_method": each.outcome.p_method,
        "primary": each.is_primary,
        "software": SOFTWARE,
    }


def _pair_rows(study: Study, results: list[Compared]) -> list[dict[str, object]]:
    """Bonferroni's correction, over the pairs of one measure."""
    pairs, rows = list(combinations(range(len(study.names)), 2)), []
    for each in results:
        for a, b in pairs:
            outcome = compare([each.samples[a], each.samples[b]], paired=bool(study.subjects))
            corrected = None if outcome.p is None else min(1.0, outcome.p * len(pairs))
            named = {"measure": each.measure, "first": study.names[a], "second": study.names[b]}
            rows.append(named | _test_cells(outcome, corrected) | {"p_method": outcome.p_method})
    return rows


def _patient_rows(study: Study) -> list[Mapping[str, object]]:
    periods = study.counted[study.period or ""]
    counts = Counter((each.name, each.group) for each in periods if not each.left_out_because)
    return [
        {"pseudonym": name, "group": group, f"{study.period}s": counts[name, group]}
        | {key: None if np.isnan(each[at]) else each[at] for key, each in study.measures.items()}
        for at, (name, group) in enumerate(zip(study.units, study.groups, strict=True))
    ]
