"""The live state against human scoring, each subject left out of the fit that judges it."""

import tempfile
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks import fit, recordings, scoring
from benchmarks.scoring import Found, States
from idos.analysis import analyze_file, read_hypnogram
from idos.dsp import Output, Thresholds, process
from idos.dsp.eeg.depth import FITTED, Model, Score


def night(
    data: Path, gain: float = 1, thresholds: Thresholds | None = None
) -> tuple[States, Output]:
    scored = recordings.scored(data / "eeg/night-ucddb018.edf")
    truth = np.array([scoring.CLASS_OF[stage] for stage in scored.stages])
    return truth, process(gain * scored.eeg, scored.rate, thresholds=thresholds)


def epoch_states(output: Output) -> States:
    return np.array([epoch.state for epoch in output.epochs])


def real_awakenings(truth: States, output: Output) -> list[int | None]:
    """From the start of the first epoch scored as wake. None if the whole bout was missed."""
    delays, epoch = [], 0
    for state, run in groupby(truth):
        length = len(list(run))
        if state == "wake" and epoch and length >= 2:
            during = enumerate(output.readings[30 * epoch : 30 * (epoch + length)], 1)
            delays.append(next((delay for delay, r in during if r.state == "wake"), None))
        epoch += length
    return delays


def describe(found: Found) -> str:
    return f"wake {found.wake:.1%}, deep {found.deep:.1%}, wake as deep {found.wake_as_deep:.2%}"


def report_night(data: Path) -> None:
    truth, output = night(data)
    called = epoch_states(output)
    bouts = [len(list(run)) for _, run in groupby(r.state for r in output.readings[30:])]
    print(
        f"Night: kappa {scoring.kappa(truth, called):.3f}; "
        f"{describe(scoring.found(truth, called))}; "
        f"{len(bouts) - 1} changes (the scorer has {np.sum(truth[1:] != truth[:-1])}), "
        f"shortest bout {min(bouts)} s"
    )
    print("  awakenings of 60 s or more show after (s):", real_awakenings(truth, output))
    for gain in (0.5, 2):
        print(f"  at gain {gain}: {scoring.kappa(truth, epoch_states(night(data, gain)[1])):.3f}")
    paper = epoch_states(night(data, thresholds=Thresholds(10**-1.5, 10**-2.55))[1])
    print(f"  the paper's mode at 0.032 and 0.0028: {scoring.kappa(truth, paper):.3f}")
    scored = read_hypnogram(data / "eeg/night-ucddb018.hypnogram.txt")
    with tempfile.TemporaryDirectory() as scratch:
        summary = analyze_file(data / "eeg/night-ucddb018.edf", scratch, hypnogram=scored)
    print(f"  thresholds in hindsight: {summary['night']['agreement']['hindsight']['kappa']:.3f}")
    confidence = np.array([epoch.confidence or 0 for epoch in output.epochs])
    for low, high in ((0, 0.7), (0.7, 0.85), (0.85, 1)):
        inside = (confidence >= low) & (confidence < high)
        right = np.mean((truth == called)[inside])
        print(f"  confidence {low} to {high}: {right:.0%} of {inside.sum()} epochs right")
    usable = np.array([epoch.usable_s / 30 for epoch in output.epochs])
    print(
        "  usable:", ", ".join(f"{s} {usable[truth == s].mean():.1%}" for s in sorted(set(truth)))
    )


def report_wake_deep(data: Path) -> None:
    subjects = scoring.wake_deep(data)
    called = []
    for subject in subjects:
        others = [other for other in subjects if other is not subject]
        model = fit.thresholds(others, FITTED.wake.weights, FITTED.deep.weights)
        called.append(scoring.states(subject, model))
        print(f"  {subject.name}: {describe(scoring.found(subject.truth, called[-1]))}", flush=True)
    each = [scoring.found(s.truth, c) for s, c in zip(subjects, called, strict=True)]
    print("Wake-deep, mean over subjects:", describe(Found(*np.nanmean(each, axis=0))))
    truth = np.hstack([subject.truth for subject in subjects])
    print("Wake-deep, pooled:", describe(scoring.found(truth, np.hstack(called))))


def report_sleep_edf(data: Path) -> None:
    sets = {
        f"{derivation} {'whole' if whole else 'night'}": list(
            scoring.sleep_edf(data, derivation, whole=whole)
        )
        for derivation in scoring.DERIVATIONS
        for whole in (True, False)
    }
    print("Sleep-EDF kappa:", ", ".join(sets))
    table = []
    for name in sorted({record.name for records in sets.values() for record in records}):
        wake, deep = fit.directions(data, without=name)
        model = Model(Score(wake, FITTED.wake.threshold), Score(deep, FITTED.deep.threshold))
        table.append([])
        for records in sets.values():
            own = [record for record in records if record.name == name]
            called = np.hstack([scoring.states(record, model) for record in own])
            table[-1].append(scoring.kappa(np.hstack([record.truth for record in own]), called))
        print(f"  {name}", *(f"{kappa:.2f}" for kappa in table[-1]), flush=True)
    print("  mean ", *(f"{kappa:.2f}" for kappa in np.mean(table, axis=0)))


def report(data: Path) -> None:
    report_night(data)
    report_wake_deep(data)
    report_sleep_edf(data)
