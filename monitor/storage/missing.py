"""The readings and epochs that have no row: those of a gap, and those that were lost or damaged."""

from collections.abc import Callable

from ...dsp import Epoch, Reading
from ...dsp.eeg.quality import WORDS
from ...dsp.eeg.state.terms import State
from ...dsp.readings import EPOCH_SECONDS
from ...dsp.sleep_log import SleepLog
from ..messages import Encoder, Message
from .records import RecordingMetadata, RecordingState

_DAY_SECONDS = 86400


class MissingMessages:
    """Each is what the processor gives when it has had no signal for long."""

    def __init__(
        self,
        about: RecordingMetadata,
        chart: RecordingState,
        states: Callable[[int, int], list[State]],
    ) -> None:
        self._about, self._states = about, states
        self._encoder = Encoder(about)
        self._log: SleepLog | None = None
        self._reading, self._epoch = Reading(t=0), Epoch(epoch=0, t=0)
        reading, epoch = self._reading, self._epoch
        if about.eeg:
            reading.state_reason = reading.quality_code = reading.idos_status = "missing"
            reading.quality_reason = WORDS["missing"]
            reading.quality = epoch.quality = 0
            reading.basis = "thresholds" if chart.thresholds else "default"
            epoch.missing_s = EPOCH_SECONDS
        if about.ecg:
            reading.ecg_status = "missing"
            reading.hrv_reason = epoch.hrv_reason = "too_few_beats"

    def reading(self, seq: int) -> Message:
        """Ask in the order of `seq`, since the totals are counted along."""
        if self._about.eeg:
            log = self._counted_until(seq - 1)
            self._reading.t = seq
            log.add(self._reading)
        else:
            self._reading.t = seq
        return self._encoder.reading(self._reading)

    def epoch(self, seq: int) -> Message:
        self._epoch.epoch, self._epoch.t = seq // EPOCH_SECONDS - 1, seq - EPOCH_SECONDS
        return self._encoder.epoch(self._epoch)

    def _counted_until(self, t: int) -> SleepLog:
        counted = self._reading.t
        if self._log is None:
            self._log, counted = SleepLog(self._about.start, self._about.night), t - _DAY_SECONDS
        if counted < t:
            self._log.recall(self._states(counted, t), t)
        return self._log
