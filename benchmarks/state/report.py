"""The live state through `idos analyze`, with each person or clip left out of the fit.

The people who were set aside are in no fit here, and get figures of their own. One thing is
not left out: the default model decides which windows look asleep when the features are taken.
"""

import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks import transients
from benchmarks.state import fit, rules, runs, sets, site
from benchmarks.state.examples import Example, examples
from benchmarks.state.runs import ASLEEP, Run, f1, kappa, pooled, pooled_stages, share, truth_of
from benchmarks.state.sets import Case
from idos.dsp.eeg.state.model import Model

FOLDS = 10
"""Each holds one of the people with light sleep, and a tenth of the others."""
SETTLED_SECONDS = 180
CENTRAL_MONTAGES = list(sets.MONTAGES)[:4]
_LABORATORIES = (("apnoea",), ("night", "wake-deep"), ("dementia",))

Runner = Callable[..., Run]


def left_out(data: Path, every: Sequence[Example], cases: Sequence[Case]) -> dict[str, Model]:
    """For each person, a model that was fitted without them."""
    aside = {case.person for case in cases if case.set_aside}
    order = sorted(cases, key=lambda case: ("N2" not in case.stages, case.kind))
    people = list(dict.fromkeys(case.person for case in order if not case.set_aside))
    folds = [*({*people[at::FOLDS]} for at in range(FOLDS)), set()]
    fitting = partial(fit.fit, every, fit.transitions(data))
    models = sets.in_parallel(fitting, [fold | aside for fold in folds])
    return {p: model for fold, model in zip(folds, models, strict=True) for p in fold or aside}


def run_all(cases: Sequence[Case], models: dict[str, Model], runner: Runner) -> list[Run]:
    return sets.in_parallel(runner, cases, [models[case.person] for case in cases])


def of_kind(every: Sequence[Run], *kinds: str) -> list[Run]:
    return [run for run in every if run.case.kind in kinds]


def agreement(own: Sequence[Run], called: Sequence[np.ndarray]) -> str:
    truth, called = np.hstack([run.truth for run in own]), np.hstack(called)
    pairs = {"wake": "wake", "sleep": "wake", "deep": "deep"}
    wake, light, deep = (share(truth, called, *pair) for pair in pairs.items())
    return (
        f"kappa {kappa(truth, called):.3f}, wake found {wake:.1%}, deep found {deep:.1%}, "
        f"light as wake {light:.1%}, wake as deep {share(truth, called, 'wake', 'deep'):.1%}"
    )


def report_scored(every: Sequence[Run], *, baselines: bool) -> None:
    for kind in sets.SCORED:
        if not (own := of_kind(every, kind)):
            continue
        people, epochs = len({run.case.person for run in own}), len(pooled_stages(own))
        print(f"{kind}, {people} people, {epochs} epochs:", agreement(own, [r.called for r in own]))
        if kind == "wake-deep":
            each = [[share(r.truth, r.called, s, s) for s in ("wake", "deep")] for r in own]
            print(
                "  mean over subjects: wake {:.1%}, deep {:.1%}".format(*np.nanmean(each, axis=0))
            )
        if baselines:
            print("  simple rule:", agreement(own, [runs.by_simple_rule(r.case) for r in own]))
            staged = [runs.by_yasa(run.case) for run in own]
            rem = f1(np.hstack([run.case.stages for run in own]) == "R", np.hstack(staged) == "R")
            print("  YASA:", agreement(own, list(map(truth_of, staged))), f"F1 of REM {rem:.2f}")
    every = of_kind(every, *sets.SCORED)
    stages, called = pooled_stages(every), pooled(every, "states")
    print(
        f"REM, {np.sum(stages == 'R')} epochs: {np.isin(called[stages == 'R'], ASLEEP).mean():.1%}"
        f" asleep, F1 {f1(stages == 'R', pooled(every, 'rem')):.2f}"
    )
    for name, own in (("all", every), ("apnoea", of_kind(every, "apnoea"))):
        report_confidence(name, own)
    delays = [d for r in every if r.case.kind != "wake-deep" for d in runs.awakening_delays(r)]
    print(
        f"{len(delays)} awakenings: median {np.median(delays):.0f} s, "
        f"{np.mean(np.array(delays) <= 45):.0%} within 45 s, {np.isinf(delays).sum()} missed"
    )
    for run in of_kind(every, "night"):
        bouts = [len(list(bout)) for _, bout in groupby(run.states[30:])]
        changes = np.sum(run.truth[1:] != run.truth[:-1])
        print(f"The night has {len(bouts) - 1} changes of state; the scorer has {changes}")
    hours = sum(len(run.states) for run in every) / 3600
    print(f"Alarms in {hours:.0f} h:", [(r.case.person, *r.alarms) for r in every if r.alarms])


def report_confidence(name: str, own: Sequence[Run]) -> None:
    right = truth_of(pooled_stages(own)) == pooled(own, "states")
    confidence, reasons, told = pooled(own, "confidence"), pooled(own, "reasons"), []
    for low, high in ((0.001, 0.6), (0.6, 0.75), (0.75, 0.85), (0.85, 1)):
        inside = (confidence >= low) & (confidence < high)
        told.append(f"from {low:.2f}: {inside.mean():.0%}, {right[inside].mean():.1%} right")
    causes = Counter(reasons[reasons != ""].tolist()).most_common(4)
    print(f"Unknown, {name}: {np.mean(reasons != ''):.1%} {causes}. Confidence", "; ".join(told))


def report_observed(every: Sequence[Run], models: dict[str, Model], runner: Runner) -> None:
    plain = [r for r in of_kind(every, *sets.SCORED) if len(runs.first_observations(r.truth)) == 2]
    seen = [runs.first_observations(run.truth) for run in plain]
    cases = [run.case for run in plain]
    told = sets.in_parallel(runner, cases, [models[case.person] for case in cases], seen)
    for kinds in (sets.SCORED, ("apnoea",), ("night", "wake-deep")):
        before, after = (
            np.mean([runs.right_after_observations(run) for run in of_kind(each, *kinds)])
            for each in (plain, told)
        )
        print(
            f"Awake or asleep after one observation of each, {len(of_kind(told, *kinds))} "
            f"recordings of {', '.join(kinds)}: {after:.1%}; without them {before:.1%}"
        )


def report_awake(every: Sequence[Run], *, baselines: bool) -> None:
    for kinds in (sets.AWAKE, *zip(sets.AWAKE, strict=True)):
        own = of_kind(every, *kinds)
        states = np.hstack([run.states[30:] for run in own])
        alarmed = {run.case.person: run.alarms for run in own if run.alarms}
        print(
            f"{len({run.case.person for run in own})} awake people of {', '.join(kinds)}: "
            f"{np.mean(states == 'wake'):.1%} wake, {np.isin(states, ASLEEP).mean():.1%} asleep; "
            f"alarms in {len(alarmed)} {alarmed or ''}"
        )
        if baselines:
            rule = np.hstack([runs.by_simple_rule(run.case) for run in own])
            print(f"  simple rule: {np.mean(rule == 'wake'):.1%} wake")


def report_clips(every: Sequence[Run]) -> None:
    for variant in CENTRAL_MONTAGES:
        for kinds in (["discharges"], ["rhythmic delta", "slowing"], ["normal"]):
            if own := [run for run in of_kind(every, *kinds) if run.case.variant == variant]:
                shown = np.hstack(
                    [np.where(r.reasons == "", r.states, r.reasons)[SETTLED_SECONDS:] for r in own]
                )
                shares = ", ".join(f"{n} {np.mean(shown == n):.0%}" for n in sorted(set(shown)))
                print(
                    f"{len(own)} clips of {' or '.join(kinds)}, {variant or 'C3 and C4'}: "
                    f"{np.isin(shown, ASLEEP).mean():.1%} read as sleep ({shares})"
                )


def report_people(
    cases: Sequence[Case], models: dict[str, Model], folder: Path, runner: Runner, baselines: bool
) -> None:
    every = run_all(cases, models, runner)
    report_scored(every, baselines=baselines)
    apnoea = [piece for c in cases if c.kind == "apnoea" for piece in sets.pieces(c, folder)]
    afresh = run_all(apnoea, models, runner)
    print("apnoea, starting afresh at each join:", agreement(afresh, [r.called for r in afresh]))
    report_observed(every, models, runner)
    report_awake(every, baselines=baselines)
    report_clips(every)


def report_laboratories(data: Path, every: Sequence[Example], cases: Sequence[Case]) -> None:
    """A model could learn the recorder instead of the stage. Then it would fail here."""
    aside = {case.person for case in cases if case.set_aside}
    groups = [[case for case in cases if case.kind in kinds] for kinds in _LABORATORIES]
    without = [{case.person for case in own} | aside for own in groups]
    models = sets.in_parallel(partial(fit.fit, every, fit.transitions(data)), without)
    for kinds, own, model in zip(_LABORATORIES, groups, models, strict=True):
        done = sets.in_parallel(partial(runs.analysed, model=model), own)
        for kind in kinds:
            part = of_kind(done, kind)
            print(f"{kind}, its laboratory left out:", agreement(part, [r.called for r in part]))
        if kinds == ("apnoea",):  # the one laboratory with light sleep from several people
            site.report(own, model)


def report(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        every = examples(data, folder)
        print("Epochs to fit on:", Counter(e.kind for e in every for s in e.steps.scored if s))
        cases = [*sets.scored(data), *sets.awake(data), *sets.icu(data, folder, CENTRAL_MONTAGES)]
        models = left_out(data, every, cases)
        for title, aside in (("Each left out in turn", False), ("Set aside from the start", True)):
            print(f"\n{title}")
            own = [case for case in cases if case.set_aside == aside]
            report_people(own, models, folder, runs.analysed, baselines=True)
        print()
        transients.report_scored_arousals(data, models)
        print()
        report_laboratories(data, every, cases)
        print()
        rules.report(data, models)
