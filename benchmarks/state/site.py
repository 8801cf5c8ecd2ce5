"""What `idos fit` gains in a laboratory that the default model was fitted without."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.state import runs
from benchmarks.state.sets import Case
from idos.analysis.fitting.site import fit_site
from idos.analysis.measures.agreement import STATES, TABLE_MEASURES, Tables, classes_of, confusion
from idos.analysis.validation.epochs import agreement_figures, clustered
from idos.analysis.validation.files import scored_file
from idos.dsp.eeg.state.model import Model
from idos.hardware.channels.derivation import Overrides


def report(cases: Sequence[Case], default: Model) -> None:
    """Each person is judged by a model that was adapted to the laboratory's others."""
    nights, by_rule = [], {}
    for case in cases:
        scoring = {"scorer": case.path.with_suffix(".hypnogram.txt")}
        night = scored_file(case.path, scoring, Overrides(), default)
        nights.append(replace(night, patient=case.person))
        stages = night.reference.stages
        called = np.array([STATES.index(state) for state in runs.by_simple_rule(case)])
        table = confusion(classes_of(stages.values()), called[[*stages]])
        by_rule[case.person] = by_rule.get(case.person, 0) + table
    result = fit_site(nights, "site", print, default=default)
    aside = {case.person for case in cases if case.set_aside}
    for title, people in (("all", [*result.left_out]), ("set aside", sorted(aside))):
        print(f"idos fit, {title}: {len(people)} people")
        ways = {"simple rule": by_rule, "default": result.by_default, "adapted": result.left_out}
        for name, tables in ways.items():
            found = agreement_figures([tables[person] for person in people])
            shares = (f"{each} {found[f'{each}_found']:.1%}" for each in STATES[:3])
            print(f"  {name}: kappa {found['kappa']:.3f}; found: {', '.join(shares)}")
        pairs = [np.array([result.by_default[p], result.left_out[p]]) for p in people]
        gain, low, high = clustered(pairs, _gain)
        interval = "" if low is None else f" (95% interval {low:.3f} to {high:.3f})"
        print(f"  gain {gain:.3f}{interval}")
    print("  objections:", "; ".join(result.objections) or "none")


def _gain(pair: Tables) -> float:
    return float(np.diff(TABLE_MEASURES["kappa"](pair))[0])
