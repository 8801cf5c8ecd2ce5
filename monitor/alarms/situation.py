"""Everything that an alarm condition may look at."""

from dataclasses import dataclass, field

from ...dsp import Reading
from ...dsp.eeg.quality import USABLE
from .limits import KINDS, Limits
from .machine import AlarmMachine

_MISSING_SECONDS, _BACK_SECONDS = 3, 5
_POOR_MEMORY_SECONDS = 20
_NO_EEG_ALARMS = ("lead_off", "frozen", "bridged")


@dataclass(slots=True)
class Situation:
    machine: AlarmMachine
    limits: Limits = field(default_factory=Limits)
    blinded: bool = field(default=False, kw_only=True)

    # The signal. `add_reading` sets these.
    reading: Reading | None = None
    """None while the source is stalled."""
    night_s: float = 0.0
    """How long the night window has been open, or 0 by day."""
    missing: frozenset[str] = frozenset()
    """Of "EEG" and "ECG", those whose samples have been missing for some seconds."""
    poor_now: bool = False
    poor_share: float = 0.0
    interference_share: float = 0.0
    _seconds_changed: dict[str, int] = field(default_factory=dict)

    # The source, the disk and the program.
    stalled: bool = False
    doubt: str | None = None
    """Why the patient may not be the same."""
    pace_fault: str | None = None
    storage_failing: bool = False
    storage_low: bool = False
    claimed_twice: bool = False
    bed_failed: bool = False
    shared_part_failed: bool = False
    notify_failing: bool = False

    # A server's link to the bedside.
    link_lost: bool = False
    copy_behind: bool = False

    @property
    def signal_absent(self) -> bool:
        """A lasting loss has an alarm of its own. A brief one counts as poor signal."""
        return "EEG" in self.missing or any(map(self.machine.is_present, _NO_EEG_ALARMS))

    def hides(self, code: str) -> bool:
        """Whether this limit's alarm would tell of the sleep of a blinded patient."""
        return self.blinded and not KINDS[code].for_safety

    def add_reading(self, reading: Reading, night_s: float) -> None:
        self.reading, self.night_s = reading, night_s
        for signal, status in (("EEG", reading.quality_code), ("ECG", reading.ecg_status)):
            absent, seconds = status == "missing", self._seconds_changed.pop(signal, 0) + 1
            if absent == (signal in self.missing):
                continue
            if seconds < (_MISSING_SECONDS if absent else _BACK_SECONDS):
                self._seconds_changed[signal] = seconds
            else:
                self.missing ^= {signal}
        poor = reading.quality is not None and reading.quality < USABLE
        poor = poor or reading.state_reason == "test_signal"
        line = reading.quality_code == "interference"
        has_own_alarm = poor and (
            self.signal_absent or (line and self.machine.is_present("interference"))
        )
        self.poor_now = poor and not has_own_alarm
        self.interference_share += (line - self.interference_share) / _POOR_MEMORY_SECONDS
        self.poor_share += (self.poor_now - self.poor_share) / _POOR_MEMORY_SECONDS


def is_missing(reading: Reading) -> bool:
    return reading.quality_code == "missing" or reading.ecg_status == "missing"
