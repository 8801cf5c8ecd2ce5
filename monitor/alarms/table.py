"""Which alarm conditions hold, given a reading and the state of the source and the disk."""

from collections.abc import Iterator

from ...dsp import Reading
from ...dsp.eeg.quality import DEAD, MAINS_STRONG_QUALITY, USABLE
from .limits import KINDS, Limit, Limits, describe
from .machine import AlarmMachine, Rule

Condition = tuple[str, Rule, bool | None]

TECHNICAL = {
    "no_data": Rule("technical", "medium", "No data from the source"),
    "lead_off": Rule("technical", "medium", "EEG lead off: check the electrodes", 7, 10),
    "poor_signal": Rule("technical", "low", "Poor EEG signal: check the electrodes", 10, 30),
    "mains": Rule("technical", "low", "Strong mains interference: check the electrodes", 30, 60),
    "ecg_lead_off": Rule("technical", "low", "No heartbeats found: check the ECG leads", 5, 10),
    "storage_failing": Rule("technical", "medium", "The recording is not being saved"),
    "too_fast": Rule("technical", "medium", "Samples come too fast: check the amplifier's rate"),
    "too_slow": Rule("technical", "medium", "Samples come late: check the rate and the computer"),
    "link_lost": Rule("technical", "medium", "No link to the bedside"),
    "bed_conflict": Rule("technical", "medium", "Two programs claim this bed: stop one"),
    "server_storage_failing": Rule("technical", "medium", "The server's copy is not being saved"),
    "server_storage_low": Rule("technical", "low", "The server's disk is nearly full"),
    "storage_low": Rule("technical", "low", "The disk is nearly full"),
}
RHYTHMIC = "rhythmic_pattern"
# A pattern waxes and wanes, and must not raise a new alarm each time.
RHYTHMIC_RULE = Rule(
    "physiological", "medium", "Unusual rhythmic EEG: look at the patient", 45, 120
)
NEED_THE_STATE = ("awake_at_night", "awakenings", "little_sleep", "idos_high", "idos_low")
_CLEAR_SECONDS = 30
_MISSING_SECONDS, _BACK_SECONDS = 3, 5
_POOR_MEMORY_SECONDS = 20
_DAY_SECONDS = 86400


class Conditions:
    def __init__(self, limits: Limits) -> None:
        self.use(limits)
        self.samples_missing = False
        self._run = 0
        self._poor_share = 0.0

    def use(self, limits: Limits) -> None:
        self._limits: list[tuple[str, Limit, Rule]] = []
        for code, limit in limits:
            if limit.enabled:
                text = describe(code, limit)
                rule = Rule(
                    "physiological", KINDS[code].priority, text, limit.delay_s, _CLEAR_SECONDS
                )
                self._limits.append((code, limit, rule))

    def without_data(self) -> Iterator[Condition]:
        """Nothing that depends on the signal can be judged."""
        for code in ("lead_off", "poor_signal", "mains", "ecg_lead_off"):
            yield code, TECHNICAL[code], None
        yield RHYTHMIC, RHYTHMIC_RULE, None
        yield from ((code, rule, None) for code, _, rule in self._limits)

    def of(self, reading: Reading, night_s: float, machine: AlarmMachine) -> Iterator[Condition]:
        """`night_s` is how long the night window has been open, or 0 by day."""
        fault, quality = reading.quality_code, reading.quality
        missing = fault == "missing" or reading.ecg_status == "missing"
        self._run = 0 if missing == self.samples_missing else self._run + 1
        if self._run >= (_MISSING_SECONDS if missing else _BACK_SECONDS):
            self.samples_missing, self._run = missing, 0

        # Brief losses and brief flat stretches count as poor signal; lasting ones have own alarms.
        explained = self.samples_missing or machine.is_present("lead_off")
        poor = quality is not None and quality < USABLE
        bad = (poor or reading.state_reason == "test_signal") and not explained
        self._poor_share += (bad - self._poor_share) / _POOR_MEMORY_SECONDS
        strong_mains = fault == "mains" and USABLE <= (quality or 0) <= MAINS_STRONG_QUALITY
        technical = {
            "lead_off": None if fault == "missing" else fault == "flat",
            "poor_signal": self._poor_share > (0.25 if machine.is_present("poor_signal") else 0.6),
            "mains": None if bad or explained else strong_mains,
            "ecg_lead_off": None if missing else reading.ecg_status in ("flat", "no_beats"),
        }
        yield from ((code, TECHNICAL[code], holds) for code, holds in technical.items())
        rhythmic = reading.state_reason == RHYTHMIC
        yield RHYTHMIC, RHYTHMIC_RULE, None if fault in DEAD and not rhythmic else rhythmic

        for code, limit, rule in self._limits:
            value = _value(code, reading, night_s)
            margin = limit.hysteresis_percent / 100 if machine.is_present(code) else 0
            if value is None:
                yield code, rule, None
            elif KINDS[code].above:
                yield code, rule, value > limit.value * (1 - margin)
            else:
                yield code, rule, value < limit.value * (1 + margin)


def _value(code: str, r: Reading, night_s: float) -> float | None:
    """What a limit is compared with, in its unit. None suspends the alarm."""
    judged = r.state != "unknown"
    match code:
        case "hr_high" | "hr_low":
            return r.hr
        case "lf_hf_high" | "lf_hf_low":
            return r.lf_hf
        case "idos_high" | "idos_low":
            return r.idos_clean if judged else None
        case "suppression":
            return None if r.suppression_ratio is None else 100 * r.suppression_ratio
        case "awake_at_night" | "awakenings" if not r.night:
            return 0
        case _ if not judged:
            return None
        case "awake_at_night":
            return min(r.bout_s or 0, night_s) / 60 if r.state == "wake" else 0
        case "awakenings":
            return r.awakenings_night
        case _:
            # Time that was unknown, or before the recording, may all have been sleep.
            unseen = (r.unknown_24h_s or 0) + max(0, _DAY_SECONDS - r.t)
            return ((r.sleep_24h_s or 0) + unseen) / 3600
