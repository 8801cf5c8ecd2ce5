"""The live state through `idos analyze`, with each subject or clip left out of the fit."""

import csv
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks import recordings
from benchmarks.reference import Floats
from benchmarks.state import fit, sets
from benchmarks.state.sets import Case
from idos.analysis import analyze_file
from idos.dsp import Observation
from idos.dsp.eeg.state.model import DEFAULT, Model, weighted
from idos.monitor.alarms.table import ALARMS

States = NDArray[np.str_]
CLASS_OF = {"W": "wake", "N1": "sleep", "N2": "sleep", "R": "sleep", "N3": "deep", "?": ""}
ASLEEP, NOT_SLEEP = ("sleep", "deep"), ("rhythmic_pattern", "slowed")
SETTLED_SECONDS = 180
_OBSERVED_EPOCHS = 6


class Run(NamedTuple):
    case: Case
    states: States
    """A value for each second, as for the next two."""
    reasons: States
    confidence: Floats

    @property
    def truth(self) -> States:
        return truth_of(self.case.stages)

    @property
    def called(self) -> States:
        """The state as known at the end of each epoch."""
        return self.states[29::30]


def truth_of(stages: Sequence[str]) -> States:
    return np.array([CLASS_OF[stage] for stage in stages])


def analysed(case: Case, model: Model, observations: Sequence[Observation] = ()) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        analyze_file(case.path, scratch, model=model, observations=observations, report=False)
        with Path(scratch, "seconds.csv").open() as file:
            states, confidence, reasons = zip(*(row[1:4] for row in csv.reader(file)), strict=True)
    sure = np.array([float(text or 0) for text in confidence[1:]])
    return Run(case, np.array(states[1:]), np.array(reasons[1:]), sure)


def one_line_rule(case: Case) -> States:
    """Log10 of gamma over delta for each epoch, an exponential mean, and two fixed thresholds."""
    eeg, rate = recordings.first_signal(case.path)
    hz, density = signal.welch(eeg.reshape(len(case.stages), -1), rate, nperseg=2 * rate)
    gamma, delta = (density[:, (hz >= a) & (hz < b)].sum(axis=1) for a, b in ((30, 48.5), (0.5, 4)))
    ratio = np.log10((gamma + 1e-12) / (delta + 1e-12))
    mean = signal.lfilter([0.5], [1, -0.5], ratio, zi=[ratio[0] / 2])[0]
    return np.select([mean > -1.5, mean < -2.55], ["wake", "deep"], "sleep")


def kappa(truth: States, called: States) -> float:
    """Cohen's kappa. `unknown` matches nothing, so it counts as wrong."""
    truth, called = truth[truth != ""], called[truth != ""]
    chance = sum(np.mean(truth == name) * np.mean(called == name) for name in set(truth))
    return float((np.mean(truth == called) - chance) / (1 - chance))


def share(truth: States, called: States, of: str, named: str) -> float:
    return float(np.mean(called[truth == of] == named)) if of in truth else np.nan


def found(truth: States, called: States) -> list[float]:
    """Wake found, deep found, and wake called deep."""
    pairs = ("wake", "wake"), ("deep", "deep"), ("wake", "deep")
    return [share(truth, called, *pair) for pair in pairs]


def describe(figures: Sequence[float]) -> str:
    return "wake {:.1%}, deep {:.1%}, wake as deep {:.2%}".format(*figures)


def awakening_delays(run: Run) -> list[int | None]:
    """From the start of the first epoch scored as wake. None if the whole bout was missed."""
    delays, epoch = [], 0
    for state, bout in groupby(run.truth):
        length = len(list(bout))
        if state == "wake" and epoch and length >= 2:
            during = enumerate(run.states[30 * epoch : 30 * (epoch + length)], 1)
            delays.append(next((delay for delay, called in during if called == "wake"), None))
        epoch += length
    return delays


def report_night(runs: Sequence[Run]) -> None:
    for run in runs:
        truth = run.truth
        ours, rule = (
            f"kappa {kappa(truth, c):.3f}, light as wake {share(truth, c, 'sleep', 'wake'):.1%}"
            for c in (run.called, one_line_rule(run.case))
        )
        print(
            f"Night {run.case.variant}: {ours}; {describe(found(truth, run.called))}; rule {rule}"
        )
    run = runs[0]
    bouts = [len(list(bout)) for _, bout in groupby(run.states[30:])]
    changes = np.sum(run.truth[1:] != run.truth[:-1])
    print(f"  {len(bouts) - 1} changes (the scorer has {changes}), shortest bout {min(bouts)} s")
    print("  awakenings of 60 s or more show after (s):", awakening_delays(run))


def report_wake_deep(runs: Sequence[Run]) -> None:
    for variant in dict.fromkeys(run.case.variant for run in runs):
        chosen = [run for run in runs if run.case.variant == variant]
        each = [found(run.truth, run.called) for run in chosen]
        print(f"Wake-deep {variant}, mean over subjects:", describe(np.nanmean(each, axis=0)))
        if not variant:
            pooled = (np.hstack([getattr(r, name) for r in chosen]) for name in ("truth", "called"))
            print("  pooled:", describe(found(*pooled)))
            rule = [found(run.truth, one_line_rule(run.case)) for run in chosen]
            print("  the one-line rule:", describe(np.nanmean(rule, axis=0)))
            for run, figures in zip(chosen, each, strict=True):
                print(f"  {run.case.subject}: {describe(figures)}")


def report_lost(runs: Sequence[Run]) -> None:
    for variant in dict.fromkeys(run.case.variant for run in runs):
        chosen = [run for run in runs if run.case.variant == variant]
        truth = np.hstack([run.truth.repeat(30) for run in chosen])
        reasons = np.hstack([run.reasons for run in chosen])
        told = [
            f"{np.mean(reasons[np.isin(truth, states)] == reason):.2%} of {name} {reason}"
            for name, states in (("sleep", ASLEEP), ("wake", ["wake"]))
            for reason in NOT_SLEEP
        ]
        print(f"Lost {variant}:", ", ".join(told))
    lost = {
        run.case.subject: np.isin(
            run.reasons[np.isin(run.truth.repeat(30), ASLEEP)], NOT_SLEEP
        ).mean()
        for run in runs
        if not run.case.variant and "deep" in run.truth
    }
    plain = [run for run in runs if not run.case.variant]
    bouts = (len(list(b)) for r in plain for on, b in groupby(r.reasons == NOT_SLEEP[0]) if on)
    hours = sum(len(run.states) for run in plain) / 3600
    delay = ALARMS["rhythmic_pattern"].rule.delay
    print(f"  {sum(s > delay for s in bouts)} rhythmic alarms in {hours:.0f} h")
    print(
        "  by subject:", ", ".join(f"{name} {value:.1%}" for name, value in lost.items() if value)
    )


def report_confidence(name: str, runs: Sequence[Run]) -> None:
    truth, called = (np.hstack([getattr(run, n) for run in runs]) for n in ("truth", "called"))
    confidence = np.hstack([run.confidence[29::30] for run in runs])[truth != ""]
    right = (truth == called)[truth != ""]
    told = []
    for low, high in ((0.01, 0.6), (0.6, 0.75), (0.75, 0.85), (0.85, 1)):
        inside = (confidence >= low) & (confidence < high)
        told.append(f"from {low}: {inside.mean():.0%} of all, {right[inside].mean():.1%} right")
    print(f"Confidence, {name}:", "; ".join(told))


def first_observations(truth: States) -> list[Observation]:
    """Each three minutes into the first bout that is so long."""
    observations = []
    for observed, states in (("awake", ["wake"]), ("asleep", ASLEEP)):
        inside = np.convolve(np.isin(truth, states), np.ones(_OBSERVED_EPOCHS))
        ends = np.flatnonzero(inside == _OBSERVED_EPOCHS)
        observations += [Observation(30 * (int(end) + 1), observed) for end in ends[:1]]
    return observations


def report_observed(name: str, runs: Sequence[Run], models: dict[str, Model]) -> None:
    runs = [run for run in runs if len(first_observations(run.truth)) == 2]
    seen = [first_observations(run.truth) for run in runs]
    cases = [run.case for run in runs]
    observed = sets.in_parallel(analysed, cases, [models[case.subject] for case in cases], seen)

    def right(run: Run, observations: list[Observation]) -> float:
        first = max(observation.t for observation in observations) // 30
        truth, called = (np.where(x == "deep", "sleep", x)[first:] for x in (run.truth, run.called))
        return float(np.mean((truth == called)[truth != ""]))

    before, after = (np.array(list(map(right, each, seen))) for each in (runs, observed))
    print(
        f"Awake or asleep after one observation of each, {name}: {after.mean():.1%}, without them "
        f"{before.mean():.1%}; a recording changes by {min(after - before):+.1%} to "
        f"{max(after - before):+.1%}"
    )


def report_clips(runs: Sequence[Run]) -> None:
    groups = {
        "discharges": ["discharges"],
        "rhythmic delta or slowing": ["rhythmic delta", "slowing"],
        "normal": ["normal"],
    }
    for variant in dict.fromkeys(run.case.variant for run in runs):
        for name, kinds in groups.items():
            chosen = [run for run in runs if run.case.variant == variant and run.case.kind in kinds]
            shown = np.hstack(
                [np.where(r.reasons == "", r.states, r.reasons)[SETTLED_SECONDS:] for r in chosen]
            )
            shares = ", ".join(f"{n} {np.mean(shown == n):.0%}" for n in sorted(set(shown)))
            asleep = np.isin(shown, ASLEEP).mean()
            print(f"{len(chosen)} clips of {name} {variant}: {asleep:.1%} read as sleep ({shares})")


def report_long_clips(runs: Sequence[Run]) -> None:
    """The clips of 50 s, in which a chance spindle is less often absent than in those of 15 s."""
    kinds = ("discharges", "rhythmic delta")
    chosen = [r for r in runs if r.case.subject.startswith("iiic") and r.case.kind in kinds]
    for name, both in (("C3 and C4", True), ("one channel", False)):
        states = [r.states[SETTLED_SECONDS:] for r in chosen if both != bool(r.case.variant)]
        print(f"Clips of 50 s, {name}: {np.isin(states, ASLEEP).mean():.1%} read as sleep")


def report_sleep_edf(name: str, runs: Sequence[Run]) -> None:
    by_subject = [list(own) for _, own in groupby(runs, key=lambda run: run.case.subject)]

    def kappas(called_by: Callable[[Run], States]) -> Floats:
        return np.array(
            [
                kappa(np.hstack([r.truth for r in own]), np.hstack([*map(called_by, own)]))
                for own in by_subject
            ]
        )

    ours, rule = kappas(lambda run: run.called), kappas(lambda run: one_line_rule(run.case))
    print(
        f"Sleep-EDF {name}: kappa {ours.mean():.3f} ({ours.min():.2f} to {ours.max():.2f}); "
        f"rule {rule.mean():.3f}"
    )


def without_patterns(model: Model) -> Model:
    """Noise made from band powers has no spindles, and no waveform for these scores to judge."""
    never = model.slowed._replace(bias=-1000)
    return replace(model, slowed=never, rhythmic=never)


def left_out(examples: Sequence[fit.Example]) -> dict[str, Model]:
    subjects = dict.fromkeys(each.case.subject for each in examples)
    return {subject: fit.fit(examples, without=[subject]) for subject in subjects}


def run_all(cases: Sequence[Case], models: dict[str, Model]) -> list[Run]:
    return sets.in_parallel(analysed, cases, [models[case.subject] for case in cases])


def report_central(cases: Sequence[Case], models: dict[str, Model]) -> None:
    night, wake_deep = (
        run_all([case for case in cases if case.kind == kind], models)
        for kind in ("night", "wake-deep")
    )
    report_night(night)
    report_wake_deep(wake_deep)
    report_lost(night + wake_deep)
    for name, runs in (("night", night), ("wake-deep", wake_deep)):
        plain = [run for run in runs if not run.case.variant]
        report_confidence(name, plain)
        report_observed(name, plain, models)
    central = list(sets.MONTAGES)[:4]
    clips = [c for c in cases if c.kind not in fit.DEPTH_SHARES and c.variant in central]
    runs = run_all(clips, models)
    report_clips(runs)
    report_long_clips(runs)


def report(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cases = fit.cases(data, Path(scratch))
        examples = sets.in_parallel(fit.example, cases)
        refitted, sample = fit.fit(examples), examples[0].depth.features
        ours, default = (model.for_kernels()[0]["wake"] for model in (refitted, DEFAULT))
        drift = max(abs(weighted(ours - default, row)) for row in sample)
        print(f"A new fit's wake score is within {drift:.2f} of the model file's")
        models = left_out(examples)
        report_central(cases, models)

        depth_only = {subject: without_patterns(model) for subject, model in models.items()}
        days = list(sets.sleep_edf(data, Path(scratch), "Pz-Oz", whole=True))
        runs = run_all(days, depth_only)
        report_sleep_edf("Pz-Oz, day and night", runs)
        report_confidence("Pz-Oz, day and night", runs)
        report_sleep_edf("the same with the pattern scores on", run_all(days, models))
        for kind in ("Pz-Oz", "Fpz-Cz"):
            runs = run_all([case for case in cases if case.kind == kind], depth_only)
            report_sleep_edf(f"{kind}, around the night", runs)
            report_observed(kind, runs, depth_only)
