"""Which recording a bed writes to: the one it had, a new one, or none."""

import logging
import math
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from ...dsp import Night, Thresholds
from ...dsp.eeg.state.model import DEFAULT, Model
from ...hardware.core.source import SourceInfo
from ..alarms.limits import Limits
from ..storage.archive import Archive
from ..storage.database import StoreError
from ..storage.recording_file import StoredRecording, writable
from ..storage.records import SYSTEM, BedsideObservation, RecordingMetadata, RecordingState
from .recording import MAX_OBSERVATIONS, Recording

MAX_DOWNTIME_SECONDS = 86400
"""After longer, another patient may lie in the bed."""
_MAX_REPLAY_GAP = 60

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class RecordingDefaults:
    """What each new recording in a bed starts from."""

    zone: ZoneInfo
    night: Night = field(default_factory=Night)
    limits: Limits = field(default_factory=Limits)
    thresholds: Thresholds | None = None
    model: Model = DEFAULT


class Admission:
    def __init__(
        self, bed: str, info: SourceInfo, archive: Archive, defaults: RecordingDefaults
    ) -> None:
        """Raises StoreError if the folder cannot be used, or the bed is being recorded already."""
        self.bed = bed
        self.info = info
        self.archive = archive
        self.model = defaults.model
        self._defaults = defaults
        self._claim = archive.claim(bed)
        self._last = archive.newest_at_start.get(bed)
        self._created = (
            self._last.metadata.created if self._last else datetime.fromtimestamp(0, UTC)
        )
        self._unsaved: list[Recording] = []

    def release(self) -> None:
        for recording in self._unsaved:
            recording.close()
        self._claim.release()

    def at_start(self) -> Recording | None:
        last = self._last
        if last is None or (last.state.ended and last.state.ended_by == SYSTEM):
            return self.begin(SYSTEM, None, 0)
        if last.state.ended:
            return self.begin(SYSTEM, None, 0) if self._differs(last.metadata) else None
        try:
            recording = Recording(writable(last.db.path))
        except StoreError as error:
            log.error("bed %s starts a new recording: %s", self.bed, error)
            return self.begin(SYSTEM, None, 0)
        if _end_mark(last).exists():
            self.end(recording, "(staff)")
            return None
        if self._differs(last.metadata):
            return self.replace(recording, "the source is another")
        if self._long_unwritten(recording):
            return self.replace(recording, "it was last written over a day ago")
        settings = self._defaults.limits, self._defaults.thresholds, self._defaults.night
        if settings != (last.state.limits, last.state.thresholds, last.metadata.night):
            log.warning(
                "bed %s resumes with its recording's own limits, thresholds and night, which "
                "differ from the ward's",
                self.bed,
            )
        recording.set_model(self.model.label)
        recording.set_filters(self.info.eeg)
        log.info("bed %s: recording %s resumes", self.bed, last.metadata.id)
        return recording

    def connected(self, info: SourceInfo, recording: Recording | None) -> Recording | None:
        """A device has said what it sends."""
        self.info = info
        if recording is None:
            return None
        if not recording.t:
            about = recording.metadata
            recording.describe(self._about(about.id, about.created, 0))
        elif info.another_patient or self._differs(recording.metadata):
            return self.replace(recording, "the device has another patient or other channels")
        elif self._long_unwritten(recording):
            return self.replace(recording, "the device was away for over a day")
        recording.set_filters(info.eeg)
        return recording

    def begin(self, user: str, pseudonym: str | None, position: float) -> Recording:
        """A new recording, `position` seconds into the source."""
        now, code = datetime.now(UTC), secrets.token_hex(4)
        # The newest must stay the newest when the clock is put back: it is the one that resumes.
        self._created = max(now, self._created + timedelta(microseconds=1))
        about = self._about(f"{now:%Y%m%d-%H%M%S}-{code}", self._created, position)
        log.info("bed %s: recording %s starts", self.bed, about.id)
        chart = RecordingState(
            pseudonym=pseudonym or f"auto-{code}",
            limits=self._defaults.limits,
            thresholds=self._defaults.thresholds,
            model=self.model.label,
            observations=[] if position else self._replayed_observations(about.start),
        )
        return Recording.begin(self.archive.path(about.id), about, chart, user)

    def replace(self, recording: Recording, cause: str) -> Recording:
        log.warning("bed %s: recording %s ends: %s", self.bed, recording.metadata.id, cause)
        self.end(recording, SYSTEM)
        return self.begin(SYSTEM, None, 0)

    def end(self, recording: Recording, user: str) -> None:
        recording.end(user)
        self._unsaved.append(recording)
        if self.save_ended() and user != SYSTEM:
            # A full disk usually still takes an empty file. Without it, a restart would bring the
            # patient who has left back into the bed.
            with suppress(OSError):
                _end_mark(recording.stored).touch()

    def save_ended(self) -> bool:
        """Try again to save recordings that ended on a failing disk. True if some still wait."""
        for recording in [each for each in self._unsaved if each.flush()]:
            self._unsaved.remove(recording)
            recording.close()
            with suppress(OSError):
                _end_mark(recording.stored).unlink(missing_ok=True)
        return bool(self._unsaved)

    def resumes_at(self, recording: Recording) -> int:
        """The second at which signal starts again, now that there is some."""
        stopped = recording.t
        if self.info.start or self.info.speed != 1:
            if stopped <= self.info.history:  # the source still has all that follows
                return stopped
            # A replay has no true time to keep to, and must not skip most of its file.
            downtime = min(recording.clock.unwritten_s, _MAX_REPLAY_GAP)
            return stopped + max(1, math.floor(downtime))
        elapsed = math.floor(
            recording.clock.now() - self.info.backlog - recording.metadata.start.timestamp()
        )
        return max(stopped + 1, min(elapsed, stopped + 2 * MAX_DOWNTIME_SECONDS))

    def _replayed_observations(self, start: datetime) -> list[BedsideObservation]:
        return [
            BedsideObservation(
                id=number, t=t, time=start + timedelta(seconds=t), observed=seen, withdrawn_t=end
            )
            for number, (t, seen, end) in enumerate(self.info.observations[:MAX_OBSERVATIONS], 1)
        ]

    def _differs(self, about: RecordingMetadata) -> bool:
        info = self.info
        if (about.source, about.source_identity) != (info.kind, info.identity):
            return True
        ours, theirs = (eeg and eeg.without_filters() for eeg in (about.eeg, info.eeg))
        return any(info.rates) and (ours, about.ecg) != (theirs, info.ecg)

    def _long_unwritten(self, recording: Recording) -> bool:
        return abs(recording.clock.unwritten_s) >= MAX_DOWNTIME_SECONDS

    def _about(self, identifier: str, created: datetime, position: float) -> RecordingMetadata:
        info, zone = self.info, self._defaults.zone
        if info.start:
            origin = info.start if info.start.tzinfo else info.start.replace(tzinfo=zone)
            start = origin.astimezone(UTC) + timedelta(seconds=position)
        else:
            past = timedelta(seconds=max(0, info.history - position))
            start = (datetime.now(UTC) - past).replace(microsecond=0)
        return RecordingMetadata(
            id=identifier,
            bed=self.bed,
            created=created,
            start=start,
            source=info.kind,
            source_identity=info.identity,
            source_offset_s=position,
            simulated=info.simulated,
            eeg=info.eeg,
            ecg=info.ecg,
            time_zone=zone.key,
            night_begin=self._defaults.night.begin,
            night_end=self._defaults.night.end,
        )


def _end_mark(recording: StoredRecording) -> Path:
    return recording.db.path.with_suffix(".ended")
