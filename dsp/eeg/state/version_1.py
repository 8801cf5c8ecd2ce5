"""What a model file of version 1 needs: four scores of seven features, in place of a network."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Record, kernel, new_record
from .levels import ALPHA, BETA, DELTA_THETA, GAMMA, HIGH_BETA, NEAR_43_HZ, SIGMA, SLOW_WAVES
from .network import set_odds
from .scores import Score, weighted

_RESTLESS_MEMORY_SECONDS = 45
_NOT_DEEP = -2.0
"""Of beta over slow waves. Above this, the EEG may be taken for the patient's baseline."""
_BASELINE_QUANTILE = 0.1
_BASELINE_CLEAN_SECONDS = 20
_HALF_KNOWN_EPOCHS = 6
_GAMMA_CUT = (0.6, 1.0)
"""Of the fall from 24 to 43 Hz. Muscle activity falls less than this, unless it is filtered."""


class DepthFeatures(NamedTuple):
    """The ratios are of log10 densities. "Drowsy" is 2 to 6.5 Hz, and slow waves 0.5 to 4 Hz."""

    gamma_over_drowsy: float
    high_beta_over_drowsy: float
    alpha_over_sigma: float
    beta_over_slow_waves: float
    restless: float
    """The square root of the share of seconds with an artefact that is full of muscle."""
    spindles: float
    """The square root of the share of time in spindles."""
    slow_wave_rise: float
    """Log10 of the slow waves' power over this patient's baseline."""


class DepthScores(NamedTuple):
    wake: Score
    wake_without_gamma: Score
    deep: Score
    deep_without_baseline: Score


class Baseline(NamedTuple):
    """How small this patient's slow waves get: a running low quantile of their log10 power."""

    level: float = 0.0
    epochs: int = 0

    def after_epoch(self, means: Record) -> "Baseline":
        level, beta = float(means["recent"][SLOW_WAVES]), means["recent"][BETA]
        if means["clean_seconds"] < _BASELINE_CLEAN_SECONDS or beta - level <= _NOT_DEEP:
            return self
        step = max(0.015, 0.5 / math.sqrt(self.epochs + 1))
        change = min(max(level - self.level, -step), step * _BASELINE_QUANTILE)
        return Baseline(self.level + change if self.epochs else level, self.epochs + 1)


def new_scorer(scores: DepthScores | None, has_gamma: bool) -> Record:
    unused = [Score((0.0,) * len(DepthFeatures._fields), 0.0)] * len(DepthScores._fields)
    rows = np.array([score.for_kernels() for score in scores or unused])
    baseline = new_record(**Baseline()._asdict())[0]
    return new_record(
        in_use=scores is not None, scores=rows, has_gamma=has_gamma, baseline=baseline, restless=0.0
    )


@kernel
def score_second(past: Record, means: Record, second: Record, out: Floats) -> None:
    """`out` gets the probability of each stage."""
    past.restless = past.restless if means.seconds else 0.0
    if second.restless or not math.isnan(second.levels[0]):
        past.restless += (second.restless - past.restless) / _RESTLESS_MEMORY_SECONDS
    level, baseline = means.recent, past.baseline
    features = DepthFeatures(
        level[GAMMA] - level[DELTA_THETA],
        level[HIGH_BETA] - level[DELTA_THETA],
        level[ALPHA] - level[SIGMA],
        level[BETA] - level[SLOW_WAVES],
        math.sqrt(past.restless),
        math.sqrt(means.spindles[0, 0]),
        level[SLOW_WAVES] - baseline.level if baseline.epochs else 0.0,
    )
    (low, high), fall = _GAMMA_CUT, level[HIGH_BETA] - level[NEAR_43_HZ]
    cut = min(1.0, max(0.0, (fall - low) / (high - low))) if past.has_gamma else 1.0
    trust, scores = baseline.epochs / (baseline.epochs + _HALF_KNOWN_EPOCHS), past.scores
    wake = (1 - cut) * weighted(scores[0], features) + cut * weighted(scores[1], features)
    deep = trust * weighted(scores[2], features) + (1 - trust) * weighted(scores[3], features)
    set_odds(out, wake, deep)
