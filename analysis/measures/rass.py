"""How the clean IDOS follows the Richmond Agitation-Sedation Scale (RASS)."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.core.arrays import Floats
from ...dsp.readings import EPOCH_SECONDS
from .jackknife import margin_95
from .undefined import Number, Undefined

FROM_MINUTES, TO_MINUTES = 7, 2
"""Before a score. The nurse rouses the patient to score, and enters the score a little later."""
_MIN_EPOCHS = 5
_MIN_SCORES, _MIN_PATIENTS = 5, 3
_MAX_RHO = 0.999
"""Fisher's transformation of 1 is infinite."""


class RassLevel(TypedDict):
    rass: int
    scores: int
    log10_idos_median: float
    log10_idos_q1: float
    log10_idos_q3: float


class IdosByRass(TypedDict):
    scores: int
    scores_without_eeg: int
    patients: int
    levels: list[RassLevel]
    rho: Number
    rho_low: Number
    rho_high: Number


def rass_pairs(
    scores: Sequence[tuple[float, float]], idos_clean: ArrayLike, usable_s: ArrayLike
) -> Floats:
    """For each score's (t, RASS), a row of RASS and log10 IDOS, which is NaN without clean EEG.

    The arrays have a value for each epoch from t = 0. The state need not be known, since a
    sedated patient has none.
    """
    idos = np.asarray(idos_clean, np.float64)
    clean = (idos > 0) & (np.asarray(usable_s) >= EPOCH_SECONDS / 2)
    ends = EPOCH_SECONDS * np.flatnonzero(clean) + EPOCH_SECONDS
    logs = np.log10(idos[clean])
    pairs = np.full((len(scores), 2), np.nan)
    for row, (t, rass) in zip(pairs, scores, strict=True):
        first, last = ends.searchsorted([t - 60 * FROM_MINUTES, t - 60 * TO_MINUTES], "right")
        row[:] = rass, np.median(logs[first:last]) if last - first >= _MIN_EPOCHS else np.nan
    return pairs


def idos_by_rass(patients: Sequence[Floats]) -> IdosByRass:
    """From each patient's `rass_pairs`. The interval of Spearman's rho is one of 95%."""
    usable = [found for pairs in patients if len(found := pairs[np.isfinite(pairs[:, 1])])]
    rass, idos = _pooled(usable).T
    rho: Number = _spearman(usable)
    if len(rass) < _MIN_SCORES:
        rho = Undefined(f"it needs {_MIN_SCORES} RASS scores with clean EEG before them")
    elif np.isnan(rho):
        rho = Undefined(f"{'IDOS' if np.ptp(rass) else 'RASS'} is the same at every score")
    low, high = (rho, rho) if isinstance(rho, Undefined) else _interval(usable, rho)
    return {
        "scores": len(rass),
        "scores_without_eeg": sum(map(len, patients)) - len(rass),
        "patients": len(usable),
        "levels": [_level(int(level), idos[rass == level]) for level in np.unique(rass)],
        "rho": rho,
        "rho_low": low,
        "rho_high": high,
    }


def _level(rass: int, log_idos: Floats) -> RassLevel:
    q1, median, q3 = np.percentile(log_idos, [25, 50, 75]).tolist()
    return {
        "rass": rass,
        "scores": len(log_idos),
        "log10_idos_median": median,
        "log10_idos_q1": q1,
        "log10_idos_q3": q3,
    }


def _interval(patients: list[Floats], rho: float) -> tuple[Number, Number]:
    if len(patients) < _MIN_PATIENTS:
        few = f"it needs {_MIN_PATIENTS} patients, as one patient's scores are not independent"
        return Undefined(few), Undefined(few)
    margin = margin_95(patients, lambda rest: _fisher(_spearman(rest)))
    if np.isnan(margin):
        alone = Undefined("all the variation comes from one patient")
        return alone, alone
    # A few patients can agree by chance. They never say more than independent scores would
    # (Fieller et al. 1957).
    margin = max(margin, 1.96 * np.sqrt(1.06 / (sum(map(len, patients)) - 3)))
    low, high = np.tanh(_fisher(rho) + np.array([-margin, margin])).tolist()
    return min(low, rho), max(high, rho)


def _fisher(rho: float) -> float:
    return float(np.arctanh(np.clip(rho, -_MAX_RHO, _MAX_RHO)))


def _pooled(patients: list[Floats]) -> Floats:
    return np.concatenate([np.empty((0, 2)), *patients])


def _spearman(patients: list[Floats]) -> float:
    """NaN if either never changes. Importing scipy.stats would add a second to every report."""
    ranks = []
    for values in _pooled(patients).T:
        distinct, inverse, ties = np.unique(values, return_inverse=True, return_counts=True)
        if len(distinct) < 2:
            return np.nan
        ranks.append((np.cumsum(ties) - ties / 2)[inverse])
    return float(np.corrcoef(ranks)[0, 1])
