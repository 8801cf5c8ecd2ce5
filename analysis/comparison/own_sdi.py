"""The sleep disturbance index with a laboratory's own weights, derived as Griefahn et al. did."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..measures.structure import SDI
from .study import Study

_MIN_NIGHTS = 10


class OwnIndex(NamedTuple):
    rows: list[tuple[str, float, float, float]]
    """Each measure with the mean and standard deviation of its transform, and its weight."""
    values: NDArray[np.float64]
    explained: float
    """The share of the reference nights' variance."""


def own_index(study: Study, reference: str) -> OwnIndex:
    in_reference = np.array([group.casefold() == reference.casefold() for group in study.groups])
    if not in_reference.any():
        raise ValueError(f"there is no group {reference!r}. There are {', '.join(study.names)}")
    if lacking := [name for name in SDI if name not in study.measures]:
        raise ValueError(f"the cohort lacks {lacking[0]}, which the index needs")
    columns = []
    for name, (transform, *_) in SDI.items():
        defined = study.measures[name] > 0 if name == "waso_min" else study.measures[name] >= 0
        pairs = zip(study.measures[name].tolist(), defined, strict=True)
        columns.append([transform(value) if usable else np.nan for value, usable in pairs])
    table = np.array(columns).T
    nights = table[in_reference & np.isfinite(table).all(axis=1)]
    if len(nights) < _MIN_NIGHTS:
        raise ValueError(
            f"own weights need {_MIN_NIGHTS} nights with all seven measures, "
            f"and {reference!r} has {len(nights)}"
        )
    mean, deviation = nights.mean(axis=0), nights.std(axis=0, ddof=1)
    if (deviation < 1e-9).any():
        raise ValueError(f"{list(SDI)[deviation.argmin()]} is the same in all of {reference!r}")
    variances, vectors = np.linalg.eigh(np.corrcoef(nights.T))
    # Scaled so that the reference nights have a standard deviation of one.
    weights = vectors[:, -1] / np.sqrt(variances[-1])
    if sum(weights[list(SDI).index(name)] for name in ("n3_min", "rem_min")) > 0:
        weights = -weights
    rows = list(zip(SDI, mean.tolist(), deviation.tolist(), weights.tolist(), strict=True))
    return OwnIndex(rows, (table - mean) / deviation @ weights, float(variances[-1] / len(SDI)))
