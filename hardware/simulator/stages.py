"""The simulated patient's hypnogram: sleep cycles, broken as they are in an ICU."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.source import SourceError

EPOCH_SECONDS = 30
STAGES = ("W", "N1", "N2", "N3", "R")
_EPOCHS_PER_MINUTE = 60 // EPOCH_SECONDS
_CYCLES_PER_NIGHT = 5
_AWAKENINGS_PER_HOUR = {"W": 0.0, "N1": 2.0, "N2": 1.6, "N3": 0.4, "R": 1.0}

Script = Sequence[tuple[str, float]]
"""Stages with their lengths in minutes."""


def parse_stages(text: str) -> Script:
    script = []
    for item in filter(None, text.split(",")):
        match = re.fullmatch(r"(W|N[123]|R):(\d{1,6}(?:\.\d+)?)", item.strip().upper())
        if not match:
            raise SourceError(
                f"a stage is STAGE:MINUTES, with STAGE one of {', '.join(STAGES)}; not {item!r}"
            )
        script.append((match[1], float(match[2])))
    return script


def stages(rng: np.random.Generator, script: Script) -> Iterator[str]:
    """A stage for each epoch, without end. A script's last stage holds once it has run out."""
    if script:
        yield from _epochs(script)
        yield from itertools.repeat(script[-1][0])
    for cycle in itertools.cycle(range(_CYCLES_PER_NIGHT)):
        for stage in _epochs(_cycle(rng, cycle)):
            yield stage
            if rng.random() < _AWAKENINGS_PER_HOUR[stage] * EPOCH_SECONDS / 3600:
                awake = min(20.0, 1 + rng.lognormal(0.7, 0.9))
                yield from _epochs([("W", awake), ("N1", rng.uniform(1, 3))])


def _cycle(rng: np.random.Generator, number: int) -> Script:
    """Deep sleep shortens and REM lengthens from one cycle to the next."""
    usual = [
        ("W", 20 if number == 0 else 4),
        ("N1", 4),
        ("N2", 16 + 3 * number),
        ("N3", 36 * 0.65**number),
        ("N2", 10),
        ("R", 7 + 3 * number),
    ]
    return [(stage, minutes * rng.uniform(0.7, 1.3)) for stage, minutes in usual]


def _epochs(script: Script) -> Iterator[str]:
    for stage, minutes in script:
        yield from itertools.repeat(stage, round(minutes * _EPOCHS_PER_MINUTE))
