"""Moving one patient's boundary between wake and sleep to fit what staff have seen.

All numbers here are in the units of the model's wake score, whose own boundary is zero.
"""

from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from .terms import Observation, ObservationNote, Observed

VALID_SECONDS = 86400
"""An ICU patient's EEG changes from day to day."""
_WINDOW_SECONDS, _MIN_SECONDS = 60, 10
_NEWEST_COUNTED = 3
_MIN_GAP = 1.2
"""Between awake and asleep. Less is within what one state varies by."""
_CLEAR_GAP = 4.0
_TYPICAL = {"awake": 3.0, "asleep": -4.0}
_PULL = 0.15
_MARGIN = 2.0
_MAX_RAISE, _MAX_DROP = 1.5, 2.0
"""So a mistaken press cannot make clear wake read as sleep, or clear sleep as wake."""


class ObservedEeg(NamedTuple):
    """The minute before an observation."""

    score: float
    slowed: bool


class Boundary(NamedTuple):
    offset: float = 0.0
    scale: float = 1.0
    """Stretches the score of a patient whose wake and sleep lie close together."""
    own: bool = False
    covers_slowing: bool = False
    """Staff have seen this patient both awake and asleep with slowed EEG, and the two differ."""
    note: ObservationNote | None = None


class PatientBoundary:
    def __init__(self) -> None:
        self.present = Boundary()
        self.seen: dict[int, ObservedEeg | None] = {}
        """By the time of an observation. None where the EEG was unusable."""
        self._observations: Sequence[Observation] = ()
        self._scores: deque[float | None] = deque(maxlen=_WINDOW_SECONDS)
        self._next_change = 0.0

    @property
    def observations(self) -> Sequence[Observation]:
        return self._observations

    @observations.setter
    def observations(self, observations: Sequence[Observation]) -> None:
        if observations is not self._observations:
            self._observations, self._next_change = tuple(observations), 0

    def restore(self, seen: dict[int, ObservedEeg | None]) -> None:
        self.seen, self._next_change = dict(seen), 0

    def add(self, score: float | None) -> None:
        """The wake score of each second, or None if its EEG can be neither wake nor sleep."""
        self._scores.append(score)

    def update(self, t: int, *, slowed: bool) -> Boundary:
        """The boundary for the second that follows `t`."""
        if t >= self._next_change:
            spans = [(o, o.t, _end_of(o)) for o in self._observations]
            self._next_change = min(
                (edge for _, *edges in spans for edge in edges if edge > t), default=float("inf")
            )
            counting = sorted((o for o, start, end in spans if start <= t < end), key=lambda o: o.t)
            self.seen = {o.t: self._eeg_at(o.t, t, slowed) for o in counting}
            self.present = _boundary([(o.observed, self.seen[o.t]) for o in counting])
        return self.present

    def _eeg_at(self, observed_t: int, now: int, slowed: bool) -> ObservedEeg | None:
        if observed_t in self.seen:
            return self.seen[observed_t]
        scores = list(self._scores)[: max(0, len(self._scores) - (now - observed_t))]
        usable = [score for score in scores if score is not None]
        if len(usable) < _MIN_SECONDS or scores[-1] is None:
            return None
        score = fmean(usable)
        return ObservedEeg(score, slowed and score < _MARGIN)


def _end_of(observation: Observation) -> int:
    expiry = observation.t + VALID_SECONDS
    return expiry if observation.withdrawn_t is None else min(expiry, observation.withdrawn_t)


def _boundary(seen: list[tuple[Observed, ObservedEeg | None]]) -> Boundary:
    newest = {
        kind: [eeg for observed, eeg in seen if eeg and observed == kind][-_NEWEST_COUNTED:]
        for kind in ("awake", "asleep")
    }
    scores = {kind: fmean(eeg.score for eeg in eegs) for kind, eegs in newest.items() if eegs}
    unusable: ObservationNote | None = "unusable" if seen and not seen[-1][1] else None
    if not scores:
        return Boundary(note=unusable)

    awake, asleep = scores.get("awake", float("inf")), scores.get("asleep", -float("inf"))
    gap = awake - asleep
    if gap < _MIN_GAP:
        return Boundary(note=unusable or "alike")
    # The default is pulled a little towards the patient's level, and then as far as is needed
    # to leave each observation clearly on its own side.
    offset = _PULL * fmean(score - _TYPICAL[kind] for kind, score in scores.items())
    margin = min(_MARGIN, 0.4 * gap)
    offset = min(max(offset, asleep + margin), awake - margin, _MAX_RAISE)

    if len(scores) == 1:
        missing = "needs_asleep" if "awake" in scores else "needs_awake"
        return Boundary(max(offset, -_MAX_DROP), own=True, note=unusable or missing)
    slowed = any(eeg.slowed for eegs in newest.values() for eeg in eegs)
    offset = offset if slowed else max(offset, -_MAX_DROP)
    return Boundary(offset, max(1.0, _CLEAR_GAP / gap), True, slowed, unusable)
