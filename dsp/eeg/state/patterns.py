"""Recognising EEG that is not sleep: rhythmic patterns, slowing, and an amplifier's test signal."""

import math
from collections import deque
from typing import NamedTuple

from ..quality import DEAD, Fault
from ..waveform import HOP_SECONDS, WINDOW_SECONDS
from .model import Model, PatternFeatures
from .terms import Evidence

_RHYTHM_MEMORY, _SLEEP_MEMORY = 50 // HOP_SECONDS, 180 // HOP_SECONDS
_EARLY_MARGIN = 5.0
"""Over the number of windows, this is what a score must pass: a mean of few is uncertain."""
_UNDECIDED_WINDOWS = 12
_FORGET_SECONDS = 60
_HYSTERESIS = 0.5
_CLEAR_SLEEP = -4.0
_TRUSTED_WINDOWS = 2400 // HOP_SECONDS
_TRUST = 0.7
_SLOW_FROM, _DOUBT_PER_DECADE, _MAX_DOUBT = 0.7, 4.0, 2.4
_EXACT_REPETITION = 0.96
_MAX_SWING_MICROVOLTS = 1500
"""Larger than any discharge, so a movement."""


class ViewMeans(NamedTuple):
    """For each view, the exponential mean of a window's measures, in PatternFeatures' order."""

    rows: tuple[tuple[float, ...], ...] = ()
    windows: int = 0

    def after(self, rows: list[list[float]], memory: int) -> "ViewMeans":
        share = 1 / min(self.windows + 1, memory)
        moved = [
            tuple([a + share * (b - a) for a, b in zip(old, new, strict=True)])
            for old, new in zip(self.rows or rows, rows, strict=True)
        ]
        return ViewMeans(tuple(moved), self.windows + 1)

    def features(self) -> list[PatternFeatures]:
        # Which way a discharge points depends on the derivation.
        return [
            PatternFeatures._make([*shape, abs(skew), slowness, math.sqrt(fast), math.sqrt(slow)])
            for *shape, skew, slowness, fast, slow in self.rows
        ]


class PatternMemory(NamedTuple):
    """What is known beyond the last minute."""

    asleep_means: ViewMeans = ViewMeans()
    """Of the windows that looked like sleep. They are kept through wake."""
    slowing: float = -10.0
    """Above zero, they look more like slowing than like sleep."""
    slowed: bool = False
    trusted_windows: int = 0
    """How many more windows profit from the last clear signs of sleep."""


class PatternDetector:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._faults: deque[Fault | None] = deque(maxlen=WINDOW_SECONDS)
        self._spindles: deque[list[list[float]]] = deque(maxlen=HOP_SECONDS)
        self.recent_means = ViewMeans()
        self._seconds_without_eeg = 0
        self.findings = PatternMemory()
        self.rhythmic = self.test_signal = False

    @property
    def undecided(self) -> bool:
        """Whether it is too early to believe sleep: its first minute also looks slowed."""
        if self._seconds_without_eeg > _FORGET_SECONDS:  # then no pattern could be seen
            return True
        return self.findings.slowing > 0 and self.findings.asleep_means.windows < _UNDECIDED_WINDOWS

    def step(self, evidence: Evidence, *, looks_asleep: bool) -> None:
        self._faults.append(evidence.fault)
        self._spindles.append(evidence.spindles)
        # Between discharges the EEG may be flat, so only a window that is mostly so is no EEG.
        # Pieces of EEG between many gaps would look periodic.
        if any(self._faults) and (
            sum(map(self._faults.count, DEAD)) > 0.7 * WINDOW_SECONDS
            or self._faults.count("missing") > 0.3 * WINDOW_SECONDS
        ):
            self._seconds_without_eeg += 1
            if self._seconds_without_eeg > _FORGET_SECONDS:
                self.recent_means, self.rhythmic, self.test_signal = ViewMeans(), False, False
        elif waveforms := evidence.waveforms:
            self._seconds_without_eeg = 0
            moving = waveforms[-1].swing > _MAX_SWING_MICROVOLTS
            self.test_signal = not moving and waveforms[-1].repetition > _EXACT_REPETITION
            if not (moving or self.test_signal):
                self._add(self._rows(evidence), looks_asleep=looks_asleep)

    def _rows(self, evidence: Evidence) -> list[list[float]]:
        by_view = zip(*self._spindles, strict=True)
        return [
            [*waveform[:-2], *[sum(band) / HOP_SECONDS for band in zip(*seconds, strict=True)]]
            for waveform, seconds in zip(evidence.waveforms or (), by_view, strict=True)
        ]

    def _add(self, rows: list[list[float]], *, looks_asleep: bool) -> None:
        if looks_asleep:
            self.findings = self._findings_after(rows)

        self.recent_means = self.recent_means.after(rows, _RHYTHM_MEMORY)
        # A pattern on one side shows there and in the difference, and a general one on both sides.
        best = sorted(map(self._model.rhythmic.of, self.recent_means.features()))[-2:]
        score = sum(best) / len(best)
        self.rhythmic = _passes(score, self.recent_means, before=self.rhythmic)

    def _findings_after(self, rows: list[list[float]]) -> PatternMemory:
        means = self.findings.asleep_means.after(rows, _SLEEP_MEMORY)
        views = means.features()
        slowing = sum(map(self._model.slowed.of, views)) / len(views)
        trusted = max(0, self.findings.trusted_windows - 1)
        if slowing < _CLEAR_SLEEP and means.windows >= _SLEEP_MEMORY // 2:
            trusted = _TRUSTED_WINDOWS
        # REM and the deepest sleep can go minutes without a spindle, and are believed of a patient
        # who has just had spindles. Of any other, the slower the EEG, the more proof is asked.
        slowness = sum(view.slowness for view in views) / len(views)
        doubt = min(max(0.0, _DOUBT_PER_DECADE * (slowness - _SLOW_FROM)), _MAX_DOUBT)
        trust = min(1.0, 2 * trusted / _TRUSTED_WINDOWS)
        slowing += (1 - trust) * doubt - trust * _TRUST
        slowed = _passes(slowing, means, before=self.findings.slowed)
        return PatternMemory(means, slowing, slowed, trusted)


def _passes(score: float, means: ViewMeans, *, before: bool) -> bool:
    return score > (-_HYSTERESIS if before else _EARLY_MARGIN / means.windows)
