"""A standard error that takes the patient as the unit, however many values each one gives."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

_Patient = TypeVar("_Patient")


def margin_95(patients: Sequence[_Patient], statistic: Callable[[list[_Patient]], float]) -> float:
    """Half the width of a 95% interval, from leaving out each of two or more patients in turn.

    With few patients this keeps its coverage better than a bootstrap, and it draws no random
    numbers. It is NaN if the statistic is NaN without one of them.
    """
    from scipy.special import stdtrit  # slow to import, and one patient's report does without

    count = len(patients)
    without = [statistic([*patients[:at], *patients[at + 1 :]]) for at in range(count)]
    return float(stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * np.var(without)))
