"""Keeping an amplifier's count of samples level with the computer's clock.

A bed takes the time of a sample from its number, so an amplifier's drift would shift every time.
"""

from collections import deque

import numpy as np

from .drift import DriftControl
from .resampler import LevelResampler, Resampler
from .source import Block, Samples, SourceInfo

_REMEMBERED_SECONDS = 15
"""Holds the longest loop that the processor recognises as a frozen amplifier."""
_LEAST_CHANGES = 4
_LEAST_WAVEFORM_RATE = 50


class Timekeeper:
    """For one connection. Samples pass untouched unless the count is too far from the clock."""

    def __init__(self, info: SourceInfo, now: float) -> None:
        self.control = DriftControl(now - info.backlog, now)
        self._info = info
        self._rate = info.rates[0] or info.rates[1] or 1
        self._eeg, self._ecg = Resampler(), Resampler()
        self._leading = self._eeg if info.eeg else self._ecg
        self._kept = [
            LevelResampler() if each.room or each.rate < _LEAST_WAVEFORM_RATE else Resampler()
            for each in info.kept
        ]
        self._step = 1.0
        self._recent: deque[Samples] = deque()
        self._recent_count = 0

    @property
    def held_s(self) -> float:
        """The newest signal, which resampling has not given out yet."""
        return self._leading.held / self._rate

    def level(self, block: Block, now: float) -> Block:
        if seconds := self._info.seconds(block.eeg, block.ecg):
            self._remember(block.eeg)
            decided = self.control.arrived(seconds, self._leading.removed / self._rate, now)
            # The processor knows a frozen amplifier by exact repeats, which resampling would hide.
            if decided and self.control.correcting and self._eeg_repeats():
                self.control.stop()
            self._step = self.control.step(seconds)
        indices = block.eeg_index - self._eeg.removed, block.ecg_index - self._ecg.removed
        eeg, ecg = self._eeg.feed(block.eeg, self._step), self._ecg.feed(block.ecg, self._step)
        return Block(eeg, ecg, *indices, self._level_kept(block.kept) if block.kept else ())

    def _level_kept(self, kept: tuple[Samples, ...]) -> tuple[Samples, ...]:
        removed_s = self._leading.removed / self._rate - self.held_s
        return tuple(
            resampler.feed(samples, self._step)
            if isinstance(resampler, Resampler)
            else resampler.feed(samples, round(removed_s * channel.rate))
            for resampler, channel, samples in zip(self._kept, self._info.kept, kept, strict=True)
        )

    def _remember(self, eeg: Samples) -> None:
        if not self._info.eeg:
            return
        self._recent.append(eeg)
        self._recent_count += eeg.shape[1]
        while self._recent_count - self._recent[0].shape[1] > _REMEMBERED_SECONDS * self._rate:
            self._recent_count -= self._recent.popleft().shape[1]

    def _eeg_repeats(self) -> bool:
        """Whether the last second of a lead has come before. A flat or missing one is no repeat."""
        for lead in np.hstack(self._recent) if self._recent else ():
            last = lead[-round(self._rate) :]
            changes = np.count_nonzero((last[1:] > last[:-1]) | (last[1:] < last[:-1]))
            if changes >= _LEAST_CHANGES and last.tobytes() in lead[:-1].tobytes():
                return True
        return False
