"""Judging each second of EEG: a quality from 0 to 100, and the reason when it is not good.

Each rule gives how far a measure is towards its limit. The worst decides. docs/methods.md has the
rules as a table.
"""

import math
from typing import Literal, NamedTuple

from ..core.mains import MAINS_HZ
from .measures import MAX_STEP_MICROVOLTS, Measures

Fault = Literal["missing", "flat", "amplitude", "clipping", "mains", "movement", "muscle", "coarse"]
USABLE = 50
MAINS_STRONG_QUALITY = 60
DEAD: tuple[Fault, ...] = ("missing", "flat", "amplitude")
"""Faults under which there is no EEG at all."""
WORDS: dict[Fault, str] = {
    "missing": "Data missing: check the amplifier and its link",
    "flat": "Flat signal or lead off: check the electrodes",
    "amplitude": "Implausible amplitude: check the units",
    "clipping": "Signal clipping: check the electrodes",
    "mains": "Mains interference: check electrodes and nearby cables",
    "movement": "Movement or electrode pop",
    "muscle": "Muscle burst",
    "coarse": "Signal recorded in steps that are too coarse: check the amplifier's range",
}

_FLAT_POWER = 0.2
_BARE_POWER, _BARE_SLOW = math.log(3.0), math.log(15)
_HUGE_POWER = 2e4
_MAX_AT_RAIL, _SATURATING_MICROVOLTS, _RECOVERY_SECONDS = 0.08, 150, 15
_MAINS_NOTICED, _MAINS_STRONG, _MAINS_LIMIT = 15.0, 80.0, 1500.0
_AWAKE_LIKE = math.log(0.045)
"""Fast over middle power, above which the EEG around a large slow wave is not that of sleep."""


class SecondQuality(NamedTuple):
    quality: int
    fault: Fault | None = None
    mains_hz: int | None = None
    recovering: bool = False
    """The amplifier was saturated a moment ago, and may be silent for that reason."""

    @property
    def unusable(self) -> Fault | None:
        return self.fault if self.quality < USABLE else None


class _TypicalLevels:
    """A running median: it steps a few percent a second towards each value, however far off."""

    def __init__(self) -> None:
        self.value = math.inf
        self._count = 0

    def add(self, value: float) -> None:
        self._count += 1
        step = 1.04 + 1 / self._count
        bounded = min(max(value, self.value / step), self.value * step)
        self.value = max(1e-3, value if self._count == 1 else bounded)


class QualityChecker:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._swing, self._jump, self._fast = _TypicalLevels(), _TypicalLevels(), _TypicalLevels()
        self._fast_over_middle = math.log(0.1)
        self._slow_over_middle = 0.0
        self._middle = _BARE_POWER + 1
        self._mains = 0.0
        self._mains_settling = 0
        self._after_movement = 0
        self._huge_seconds = 0
        self._seen_eeg = False
        self._recovering = 0

    def check(self, m: Measures) -> SecondQuality:
        if math.isnan(m.middle):
            self._mains = 0.0
            return SecondQuality(0, "missing")
        mains, mains_hz = max((m.mains_50, MAINS_HZ[0]), (m.mains_60, MAINS_HZ[1]))
        if mains < _MAINS_NOTICED or mains**2 < 2 * m.fast:
            mains, mains_hz = 0.0, None
        mains_excess = self._mains_excess(mains)
        fault = self._not_eeg(m)
        saturated = (
            m.step < MAX_STEP_MICROVOLTS
            and m.at_rail > 2 * _MAX_AT_RAIL
            and m.lead_range > _SATURATING_MICROVOLTS
        )
        self._recovering = _RECOVERY_SECONDS if saturated else max(0, self._recovering - 1)
        if fault or (self._recovering and m.suppressed):
            return SecondQuality(0, fault or "clipping", mains_hz, self._recovering > 0)

        rules: list[tuple[float, Fault]] = [
            (1.5 * (m.step >= MAX_STEP_MICROVOLTS), "coarse"),
            (m.at_rail / _MAX_AT_RAIL, "clipping"),
            (mains_excess, "mains"),
            (max(self._movement_excess(m), self._pop_excess(m)), "movement"),
            (math.sqrt(m.muscle / min(1500, max(40, 12 * self._fast.value))), "muscle"),
        ]
        worst = max(rules)[0]
        broken: list[Fault] = [name for excess, name in rules if excess > 1] if worst > 1 else []
        fault = broken[0] if broken else None
        self._learn(m, fault)
        quality = max(0, min(100, math.floor(USABLE - 100 * math.log2(max(worst, 0.5)))))
        if quality >= USABLE and mains_hz:
            most = MAINS_STRONG_QUALITY if mains > _MAINS_STRONG else 75
            return SecondQuality(min(quality, most), "mains", mains_hz)
        return SecondQuality(quality, fault, mains_hz)

    def _not_eeg(self, m: Measures) -> Fault | None:
        if m.lead_range == 0:
            return "flat"
        if m.quietest < _FLAT_POWER or m.lead_range < 1:
            shaped_like_eeg = m.fast < m.middle and 1e-16 < m.slow < 100 * m.middle
            return "amplitude" if shaped_like_eeg and not self._seen_eeg else "flat"
        self._huge_seconds = self._huge_seconds + 1 if m.quietest > _HUGE_POWER else 0
        if self._huge_seconds > (10 if self._seen_eeg else 0):
            return "amplitude"
        self._seen_eeg = True
        self._fast_over_middle += 0.25 * (_log_ratio(m.muscle, m.middle) - self._fast_over_middle)
        self._slow_over_middle += 0.25 * (_log_ratio(m.slow, m.middle) - self._slow_over_middle)
        # An open input gives white noise. EEG, even under muscle, has more slow activity than that.
        white = self._fast_over_middle > -0.1 and self._slow_over_middle < -0.7 and m.fast < 40
        # A lead that hangs loose also drifts, and a pulse shows on a silent one. Nothing rides on
        # those waves, whereas theta and alpha ride on the waves of sleep.
        self._middle += 0.25 * (math.log(m.middle + 1e-9) - self._middle)
        bare = self._middle < _BARE_POWER and self._slow_over_middle > _BARE_SLOW
        return "flat" if white or bare else None

    def _mains_excess(self, mains: float) -> float:
        """The notches take up to two seconds to follow a sudden change, and leak meanwhile."""
        before = self._mains
        # At half the sampling rate a steady wave seems to come and go, so its peak is held.
        self._mains = mains = max(mains, 0.95 * before) if self._rate <= 101 else mains
        if abs(mains - before) > _MAINS_NOTICED + 0.3 * max(mains, before):
            self._mains_settling = 3
        self._mains_settling = max(0, self._mains_settling - 1)
        return max(mains / _MAINS_LIMIT, 1.2 * bool(self._mains_settling))

    def _movement_excess(self, m: Measures) -> float:
        """A slow swing of 300 µV is a slow wave in sleep, and an artefact amid waking EEG."""
        if self._fast_over_middle > _AWAKE_LIKE:
            limit = min(400, max(100, 3.5 * self._swing.value))
        else:
            limit = min(700, max(350, 4 * self._swing.value))
        return m.swing / limit * (1.6 if self._after_movement else 1)

    def _pop_excess(self, m: Measures) -> float:
        """A step that stands out from its own second, and from heartbeats that show in the EEG."""
        crest = m.jump / (m.mean_jump + 1e-9)
        return min(crest / 7, m.jump / min(150, max(50, 2 * self._jump.value)))

    def _learn(self, m: Measures, fault: Fault | None) -> None:
        # The tail of a movement meets a stricter limit, for a few seconds at most.
        moving = fault in ("movement", "clipping")
        self._after_movement = (self._after_movement + 1) % 6 if moving else 0
        self._fast.add(m.muscle)
        self._jump.add(m.jump)
        if not moving:
            self._swing.add(m.swing)


def _log_ratio(above: float, below: float) -> float:
    return math.log((above + 1e-9) / (below + 1e-9))
