"""Refit the live state's two scores and write dsp/depth.json.

Directions need light sleep, which only Sleep-EDF has. Thresholds need central EEG, which only the
wake-deep subjects have. The whole scored night is used for neither.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy import optimize, special

from benchmarks import recordings, scoring
from benchmarks.scoring import Subject
from idos.dsp.eeg.depth import BANDS_HZ, Model, Score

Weights = dict[str, float]
IDOS = np.array([-1.0, 0, 0, 0, 1])
IDOS_SHARE = {"wake": 0.75, "deep": 0.15}
OVER_DELTA = {"wake": [1, 2, 3, 4], "deep": [3, 4]}
"""The bands whose ratio to delta enters each regression: all, or only beta and gamma."""
DEVIATIONS = {"wake": -0.7, "deep": 1.2}
"""Just enough room to find four fifths of wake and of deep sleep. The rest is light sleep's."""


def direction(nights: Sequence[Sequence[Subject]], state: str) -> Weights:
    """IDOS, blended with a logistic regression of `state` against light sleep.

    `nights` has a list per derivation, and each derivation has an intercept of its own.
    """
    rows, lighter = [], []
    for number, derivation in enumerate(nights):
        for night in derivation:
            used = np.isin(night.truth, [state, "sleep"])
            powers = night.log_powers[::30][used]
            intercepts = np.tile(np.eye(len(nights))[number], (len(powers), 1))
            rows.append(np.hstack([powers[:, OVER_DELTA[state]] - powers[:, :1], intercepts]))
            lighter.append(night.truth[used] == ("wake" if state == "wake" else "sleep"))
    x, y = np.vstack(rows), np.hstack(lighter)
    balance = np.where(y, 1 / y.sum(), 1 / (~y).sum())

    def loss(w: np.ndarray) -> tuple[float, np.ndarray]:
        z = x @ w
        return balance @ (np.logaddexp(0, z) - y * z), (balance * (special.expit(z) - y)) @ x

    solution = optimize.minimize(loss, np.zeros(x.shape[1]), jac=True, tol=1e-9).x
    fitted = np.zeros(len(BANDS_HZ))
    fitted[OVER_DELTA[state]] = solution[: -len(nights)]
    fitted[0] = -fitted.sum()
    share = IDOS_SHARE[state]
    blend = (share * IDOS + (1 - share) * fitted / np.abs(fitted).max()).round(2)
    blend[0] = -blend[1:].sum()
    return dict(zip(BANDS_HZ, blend.round(2).tolist(), strict=True))


def directions(data: Path, without: str = "") -> tuple[Weights, Weights]:
    nights = [
        [night for night in scoring.sleep_edf(data, derivation) if night.name != without]
        for derivation in scoring.DERIVATIONS
    ]
    return direction(nights, "wake"), direction(nights, "deep")


def threshold(subjects: Sequence[Subject], weights: Weights, state: str) -> Score:
    """Some standard deviations from the mean score of `state`, every subject counting alike."""
    scores = []
    for subject in subjects:
        epochs = Score(weights, 0).of(subject.log_powers).reshape(-1, 30)[subject.truth == state]
        scores.append(np.nanmean(epochs[np.isfinite(epochs).any(axis=1)], axis=1))
    shares = np.hstack([np.full(len(each), 1 / max(1, len(each))) for each in scores])
    mean = np.average(np.hstack(scores), weights=shares)
    deviation = np.sqrt(np.average((np.hstack(scores) - mean) ** 2, weights=shares))
    return Score(weights, round(float(mean + DEVIATIONS[state] * deviation), 2))


def thresholds(subjects: Sequence[Subject], wake: Weights, deep: Weights) -> Model:
    return Model(threshold(subjects, wake, "wake"), threshold(subjects, deep, "deep"))


def fit(data: Path) -> Model:
    return thresholds(scoring.wake_deep(data), *directions(data))


if __name__ == "__main__":
    about = "Weights of log10 band powers, and thresholds. Written by python -m benchmarks.fit."
    text = json.dumps(
        {"format_version": 1, "about": about, **asdict(fit(recordings.folder()))}, indent=2
    )
    (Path(__file__).parent.parent / "dsp/eeg/depth.json").write_text(text + "\n")
    print(text)
