"""When a stream's samples were taken, on the clock of the computer that recorded them."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.source import Samples
from ..core.stamps import StampedLosses

_RESET_SECONDS = 1.0
"""A clock offset that changes by more than this shows that the sender's clock was set."""
_NEIGHBOURS = 5
_SPAN_SECONDS, _LEAST_SPANS = 30, 8
_STEP_SECONDS = 0.25


class ClockOffsets:
    """A sender that restarts has a new clock, so the offsets fall into runs, one for each clock."""

    def __init__(self, offsets: list[tuple[int, float, float]]) -> None:
        table = np.array(offsets, float).reshape(-1, 3)
        table = table[(abs(table) < 1e15).all(axis=1)]
        breaks = (np.diff(table[:, 1]) < 0) | (abs(np.diff(table[:, 2])) > _RESET_SECONDS)
        runs = [run for run in np.split(table, np.flatnonzero(breaks) + 1) if len(run)]
        # A single offset that disagrees with all others is a failed measurement.
        self._runs = [run for run in runs if len(run) > 1] or runs[:1]
        for run in self._runs:
            padded = np.pad(run[:, 2], _NEIGHBOURS // 2, "reflect")
            run[:, 2] = np.median(sliding_window_view(padded, _NEIGHBOURS), axis=1)

    @property
    def first_measured(self) -> float:
        """On the recorder's clock. Infinite without a series of measurements."""
        return self._runs[0][0, 1:].sum() if self._runs and len(self._runs[0]) > 2 else np.inf

    def corrected(self, position: int, stamps: Samples) -> Samples:
        """Each stamp belongs to the run that is nearest in time, and then in the file."""
        if not self._runs:
            return stamps
        near = sorted(self._runs, key=lambda run: _distance(position, run[:, 0]))[:_NEIGHBOURS]
        chosen = np.argmin([_distance(stamps, run[:, 1]) for run in near], axis=0)
        return stamps + np.choose(chosen, [np.interp(stamps, r[:, 1], r[:, 2]) for r in near])


def _distance(value: float | Samples, ordered: Samples) -> Samples:
    return np.maximum(0, np.maximum(ordered[0] - value, value - ordered[-1]))


class Timing:
    """A sample's index counts the lost samples before it too."""

    def __init__(self, stamps: Iterable[Samples], rate: float) -> None:
        self.losses: list[tuple[int, int]] = []
        """How many samples had come before each loss, and how many were lost."""
        self.received = self.lost = 0
        self._rate = rate
        self._placed, self._last_stamp, self._paused = 0, 0.0, 0.0
        self._anchors: list[tuple[int, int, float, float]] = []
        """For about one sample a second: its number, index and stamp, and the pauses before it."""
        finder, step = StampedLosses(rate), max(1, round(rate))
        # A second at a time, as from a device.
        for batch in stamps:
            for first in range(0, len(batch), step):
                part = batch[first : first + step]
                self.received += len(part)
                self._place(finder.feed(part[None], part, self.received / rate))
        self._place(finder.feed(np.empty((1, 0)), np.empty(0), np.inf))  # releases what is held
        self.true_rate, self._indices, self._times = self._fitted()

    @property
    def size(self) -> int:
        return self.received + self.lost

    def time_of(self, indices: Samples | float) -> Samples:
        return _extended(indices, self._indices, self._times, 1 / self.true_rate)

    def index_at(self, times: Samples | float) -> Samples:
        return _extended(times, self._times, self._indices, self.true_rate)

    def _place(self, runs: list[tuple[int, Samples]]) -> None:
        for lost, (stamps,) in runs:
            if lost:
                self.losses.append((self._placed, lost))
                self.lost += lost
                self._paused += stamps[0] - self._last_stamp - 1 / self._rate
            self._anchors.append((self._placed, self._placed + self.lost, stamps[0], self._paused))
            self._placed, self._last_stamp = self._placed + len(stamps), stamps[-1]

    def _fitted(self) -> tuple[float, Samples, Samples]:
        """How late the stamps run is followed through the median of each half minute, which
        leaves out their jitter. Where that jumps, the clock was set and the samples went on.
        """
        numbers, indices, stamps, paused = np.array(self._anchors or [(0,) * 4], float).T
        due = numbers / self._rate
        count = min(len(due), max(_LEAST_SPANS, int(due[-1] / _SPAN_SECONDS)))
        spans = list(pairwise(np.linspace(0, len(due), count + 1).astype(int)))
        middles, late = (
            np.array([np.median(each[a:b]) for a, b in spans])
            for each in (due, stamps - paused - due)
        )
        lengths, changes, drift = np.diff(middles), np.diff(late), 0.0
        if len(lengths):
            unusual = abs(changes - np.percentile(changes / lengths, 50, method="lower") * lengths)
            steady = unusual <= max(_STEP_SECONDS, 5 * np.median(unusual))
            drift = max(-0.99, changes[steady].sum() / lengths[steady].sum())
            late = late[0] + np.cumsum([0, *np.where(steady, changes, drift * lengths)])
        times = due + paused + _extended(due, middles, late, drift)
        is_jitter = abs(drift) * due[-1] < _STEP_SECONDS
        return self._rate / (1 if is_jitter else 1 + drift), indices, np.maximum.accumulate(times)


def _extended(x: Samples | float, known_x: Samples, known_y: Samples, slope: float) -> Samples:
    """Interpolated, and continued with this slope beyond the ends."""
    return np.interp(x, known_x, known_y) + slope * (x - np.clip(x, known_x[0], known_x[-1]))
