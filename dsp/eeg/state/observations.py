"""Moving one patient's boundary between wake and sleep to fit what staff have seen.

All numbers here are in the units of the model's wake score, whose own boundary is zero.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ...core.arrays import Floats
from .features import RECENT_SECONDS
from .terms import Observation, ObservationNote, Observed

WINDOW_SECONDS, _MIN_SECONDS = 90, 10
_JUST_CHANGED = 1.0
"""From the window's mean to its end. The rest of the window then shows the state before."""
_NEWEST_COUNTED = 3
_MIN_GAP = 1.2
"""Between awake and asleep. Less is within what one state varies by."""
_CLEAR_GAP = 4.0
_TYPICAL = {"awake": 3.5, "asleep": -1.0}
_PULL = 0.25
_MARGIN = {"awake": 2.0, "asleep": 0.4}
"""Wake is more varied than the sleep in which someone dares to press the button."""
_MAX_RAISE, _MAX_DROP = 1.5, 1.25
"""So a mistaken press cannot make clear wake read as sleep, or clear sleep as wake."""
_LOOKS_ASLEEP = -0.75
_SLOWED_ABOVE = {"awake": -2.0, "asleep": -0.5}
"""Of the score `slowed`. EEG that looks asleep in a patient seen awake needs less proof."""
_NEEDED: dict[str, ObservationNote] = {"awake": "needs_awake", "asleep": "needs_asleep"}


class ObservedEeg(NamedTuple):
    """The EEG just before an observation."""

    score: float
    slowing: float


class Boundary(NamedTuple):
    offset: float = 0.0
    scale: float = 1.0
    """Stretches the score of a patient whose wake and sleep lie close together."""
    own: bool = False
    slowed: bool = False
    """An observation was made with slowed EEG."""
    covers_slowing: bool = False
    """Staff have seen this slowed patient both awake and asleep, and the two differ."""
    note: ObservationNote | None = None


class PatientBoundary:
    def __init__(self) -> None:
        self.seen: dict[int, ObservedEeg | None] = {}
        """By the time of an observation. None where the EEG was unusable."""
        self.stored: dict[int, ObservedEeg | None] = {}
        """The same from before a restart."""
        self._observations: Sequence[Observation] = ()
        self.next_change = 0.0
        """The second after which `update` must be called again."""

    @property
    def observations(self) -> Sequence[Observation]:
        return self._observations

    @observations.setter
    def observations(self, observations: Sequence[Observation]) -> None:
        if observations is not self._observations:
            self._observations, self.next_change = tuple(observations), 0

    def update(self, t: int, slowing: float, wake: Floats) -> Boundary:
        """The boundary for the seconds that follow `t`. `slowing` is the score `slowed`.

        `wake` has that score for the last seconds: NaN if the EEG can be neither wake nor sleep.
        """
        spans = [(o, o.t, o.end_t) for o in self._observations]
        self.next_change = min(
            (edge for _, *edges in spans for edge in edges if edge > t), default=math.inf
        )
        counting = sorted((o for o, start, end in spans if start <= t < end), key=lambda o: o.t)
        self.seen = {
            o.t: self._eeg_at(o, wake[: max(0, len(wake) - (t - o.t))].tolist(), slowing)
            for o in counting
        }
        return _boundary([(o.observed, self.seen[o.t]) for o in counting])

    def _eeg_at(
        self, observation: Observation, scores: list[float], slowing: float
    ) -> ObservedEeg | None:
        if observation.t in (known := self.seen | self.stored):
            return known[observation.t]
        usable = [score for score in scores if not math.isnan(score)]
        if len(usable) < _MIN_SECONDS or math.isnan(scores[-1]):
            return None
        score, last = fmean(usable), usable[-1]
        if observation.observed == "awake" and last - score > _JUST_CHANGED:
            # Staff often wake the patient first. This is where the rising mean is heading.
            score = last + max(0.0, last - usable[-RECENT_SECONDS:][0]) / (math.e - 1)
        return ObservedEeg(score, slowing)


def _boundary(seen: list[tuple[Observed, ObservedEeg | None]]) -> Boundary:
    newest = {
        kind: [eeg for observed, eeg in seen if eeg and observed == kind][-_NEWEST_COUNTED:]
        for kind in ("awake", "asleep")
    }
    scores = {kind: fmean(eeg.score for eeg in eegs) for kind, eegs in newest.items() if eegs}
    unusable: ObservationNote | None = "unusable" if seen and not seen[-1][1] else None
    if not scores:
        return Boundary(note=unusable)

    slowed = any(
        eeg.score < _LOOKS_ASLEEP and eeg.slowing > _SLOWED_ABOVE[kind]
        for kind, eegs in newest.items()
        for eeg in eegs
    )
    awake, asleep = scores.get("awake", math.inf), scores.get("asleep", -math.inf)
    if slowed and newest["awake"]:  # a patient who has become slower is judged as they are now
        awake = min(awake, newest["awake"][-1].score)
    gap = awake - asleep
    if gap < _MIN_GAP:
        return Boundary(slowed=slowed, note=unusable or "alike")
    # The default is pulled a little towards the patient's level, and then as far as is needed
    # to leave each observation clearly on its own side.
    pull = _PULL * sum(score - _TYPICAL[kind] for kind, score in scores.items())
    lowest = asleep + min(_MARGIN["asleep"], gap / 2)
    highest = awake - min(_MARGIN["awake"], gap / 2)
    offset = min(max(pull, lowest), highest, _MAX_RAISE)

    missing: list[ObservationNote] = [note for kind, note in _NEEDED.items() if kind not in scores]
    if slowed and not missing:
        return Boundary(offset, max(1.0, _CLEAR_GAP / gap), True, True, True, unusable)
    note = unusable or (missing[0] if missing else None)
    return Boundary(max(offset, -_MAX_DROP), own=True, slowed=slowed, note=note)
