"""The measures of any period, from the state of each second (docs/reference/night.md).

The screens, Handover, the reports and the tables all take their totals from here.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from .bouts import AWAKE_SECONDS, BRIDGED_SECONDS, Bouts
from .eeg.state.terms import REASONS, STATES, State

LONG_BOUT_SECONDS = 600
CONTEXT_SECONDS = 3600
"""A period's measures depend on the states up to this long before and after it."""
NOT_CARE = ("note", "marker")
"""The kinds of event at which nothing need have been done to the patient or the room."""
_BEFORE_CARE_SECONDS, _AFTER_CARE_SECONDS = 60, 180

Outcome = Literal["woke", "slept_on", "awake", "unknown"]
Codes = NDArray[np.uint8]

UNKNOWN_REASONS = (*dict.fromkeys(filter(None, REASONS)), "no_eeg", "unscored", "other")
NOT_RECORDED, WAKE, LIGHT, DEEP, FIRST_UNKNOWN = range(5)
"""A second's code. Each of the `UNKNOWN_REASONS` has its own, from `FIRST_UNKNOWN` on."""
_CODES = {
    **{"wake": WAKE, "sleep": LIGHT, "deep": DEEP},
    **{reason: code for code, reason in enumerate(UNKNOWN_REASONS, FIRST_UNKNOWN)},
}


def code_of(state: State, reason: str | None = None) -> int:
    """A reason that only another release knows counts as `other`."""
    return _CODES.get(reason or "", _CODES["other"]) if state == "unknown" else _CODES[state]


def whole_minutes(seconds: float) -> int:
    """The one way in which minutes are rounded: to the nearest, and halves up."""
    return math.floor(seconds / 60 + 0.5)


@dataclass(frozen=True, slots=True)
class PeriodMeasures:
    period_s: int
    recorded_s: int
    sleep_s: int
    """Light and deep."""
    deep_s: int
    rem_s: int | None
    """None if there was sleep of which the monitor did not say whether it was REM."""
    wake_s: int
    unknown_s: int
    unknown_by_reason: dict[str, int]
    """The longest first."""
    bouts: int
    longest_sleep_s: int
    long_bout_s: int
    """The sleep that lies in bouts over ten minutes."""
    awakenings: int
    coverage: float
    """The share of the period whose state is known, from 0 to 1."""
    efficiency: float | None
    """The share of the known time that was sleep."""


class Timeline:
    """Second `i` is the one from `i` to `i + 1`, whose reading has a `t` of `i + 1`."""

    def __init__(self, codes: bytearray | Codes, rem: NDArray[np.float32] | None = None) -> None:
        """`rem` is 1 or 0 for each second, and NaN where it is not known."""
        self._codes = np.array(codes, np.uint8)
        self._rem = np.full(len(self._codes), np.nan, np.float32) if rem is None else rem
        self._origin, self.seconds = 0, len(self._codes)
        self._sleep_bouts, self._wake_bouts, self._awakenings = _bouts_and_awakenings(self._codes)

    def window(self, first: int, last: int) -> Self:
        """These seconds, counted from 0. What came before and after them is still known."""
        part = copy(self)
        part._origin, part.seconds = self._origin + first, last - first
        return part

    @property
    def codes(self) -> Codes:
        return self._between(0, self.seconds)

    @property
    def states(self) -> NDArray[np.uint8]:
        """Each second's place in `STATES`."""
        codes = self.codes
        return np.where(codes < FIRST_UNKNOWN, codes, 0).astype(np.uint8)

    @property
    def awakenings(self) -> NDArray[np.int64]:
        """The second at which each begins. It belongs to the period in which it is complete."""
        begin, complete = (self._awakenings - self._origin).T
        return begin[(complete >= 0) & (complete < self.seconds)]

    def measures(self, first: int = 0, last: int | None = None) -> PeriodMeasures:
        last = max(first, self.seconds if last is None else last)
        codes = self._between(first, last)
        counts = np.bincount(codes, minlength=FIRST_UNKNOWN + len(UNKNOWN_REASONS)).tolist()
        sleep, known = counts[LIGHT] + counts[DEEP], sum(counts[WAKE:FIRST_UNKNOWN])
        unknown = zip(UNKNOWN_REASONS, counts[FIRST_UNKNOWN:], strict=True)

        slept = np.concatenate([[0], np.cumsum((codes == LIGHT) | (codes == DEEP))])
        begin, end = (self._sleep_bouts - self._origin - first).clip(0, last - first).T
        slept_in_bout = slept[end] - slept[begin]
        is_long = np.diff(self._sleep_bouts)[:, 0] > LONG_BOUT_SECONDS
        return PeriodMeasures(
            period_s=last - first,
            recorded_s=last - first - counts[NOT_RECORDED],
            sleep_s=sleep,
            deep_s=counts[DEEP],
            rem_s=self._rem_seconds(first, last),
            wake_s=counts[WAKE],
            unknown_s=sum(counts[FIRST_UNKNOWN:]),
            unknown_by_reason=dict(sorted((e for e in unknown if e[1]), key=lambda e: -e[1])),
            bouts=int(np.count_nonzero(slept_in_bout)),
            longest_sleep_s=int((end - begin)[slept_in_bout > 0].max(initial=0)),
            long_bout_s=int(slept_in_bout[is_long].sum()),
            awakenings=len(self.window(first, last).awakenings),
            coverage=known / max(1, last - first),
            efficiency=sleep / known if known else None,
        )

    def outcome(self, t: float) -> Outcome:
        """Of care that was marked at `t`. Staff often mark it as they finish."""
        at = math.floor(t)
        before = self._between(at - _BEFORE_CARE_SECONDS, at + 1)
        asleep = np.flatnonzero((before == LIGHT) | (before == DEEP))
        if not len(asleep):
            return "awake" if WAKE in before else "unknown"
        begin, end = (self._wake_bouts - self._origin).T
        since, until = at - _BEFORE_CARE_SECONDS + asleep[0], at + _AFTER_CARE_SECONDS
        if np.any((begin > since) & (begin < until) & (end - begin >= AWAKE_SECONDS)):
            return "woke"
        after = self._between(at, until)
        unseen = np.count_nonzero(after >= FIRST_UNKNOWN) >= AWAKE_SECONDS or NOT_RECORDED in after
        return "unknown" if unseen else "slept_on"

    def outcomes(self, times: Sequence[float]) -> dict[Outcome, int]:
        found = [self.outcome(t) for t in times]
        return {outcome: found.count(outcome) for outcome in get_args(Outcome)}

    def _rem_seconds(self, first: int, last: int) -> int | None:
        part = slice(max(0, self._origin + first), max(0, self._origin + last))
        rem = self._rem[part][self._codes[part] == LIGHT]
        # The edges of a bout lie in epochs that count as wake, and those say nothing of REM.
        is_told = 2 * np.count_nonzero(~np.isnan(rem)) >= len(rem) or len(rem) < BRIDGED_SECONDS
        return int(np.count_nonzero(rem == 1)) if is_told else None

    def _between(self, first: int, last: int) -> Codes:
        codes = np.full(last - first, NOT_RECORDED, np.uint8)
        first += self._origin
        found = self._codes[max(0, first) : max(0, first + len(codes))]
        codes[max(0, -first) :][: len(found)] = found
        return codes


def runs_of(values: NDArray[np.generic]) -> list[tuple[int, int]]:
    """Where each stretch of equal values begins and ends."""
    edges = (np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()
    return list(zip([0, *edges], [*edges, len(values)], strict=True)) if len(values) else []


def _bouts_and_awakenings(codes: Codes) -> list[NDArray[np.int64]]:
    """Sleep and wake bouts as (begin, end), and awakenings as (begin, the completing second)."""
    rule, awakenings = Bouts(), []
    sleep_ends: dict[int, int] = {}
    wake_ends: dict[int, int] = {}
    for first, last in runs_of(codes):
        state = STATES[codes[first]] if codes[first] < FIRST_UNKNOWN else "unknown"
        completing = rule.add(state, last - first)
        if state != "unknown":
            (wake_ends if state == "wake" else sleep_ends)[last - rule.bout_s] = last
        if completing:
            awakenings.append((last - rule.bout_s, first + completing - 1))
    pairs = list(sleep_ends.items()), list(wake_ends.items()), awakenings
    return [np.array(each, np.int64).reshape(-1, 2) for each in pairs]
