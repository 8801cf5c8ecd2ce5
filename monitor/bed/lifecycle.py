"""Which recording a bed writes to: the one it had, a new one, or none."""

import hashlib
import logging
import math
import secrets
from datetime import UTC, datetime, timedelta

from ...hardware.core.source import SourceInfo
from ..clock import Now, RecordingClock
from ..config import RecordingDefaults
from ..storage.records import SYSTEM, BedsideObservation, RecordingMetadata, RecordingState
from .actions import MAX_OBSERVATIONS
from .events import Close, LastRecording, Output
from .recording import Recording

MAX_DOWNTIME_SECONDS = 86400
"""After longer, another patient may lie in the bed."""
_MAX_REPLAY_GAP = 60

log = logging.getLogger(__name__)


class RecordingLifecycle:
    def __init__(self, bed: str, info: SourceInfo, defaults: RecordingDefaults) -> None:
        self.info = info
        self.recording: Recording | None = None
        self.unsaved: list[Recording] = []
        """The present recording, and those that have ended and are not yet on disk."""
        self._bed, self._defaults = bed, defaults
        self._created = datetime.fromtimestamp(0, UTC)
        self._closing: list[Output] = []

    def open(self, last: LastRecording | None, now: Now) -> None:
        if last:
            self._created = last.metadata.created
        if last and not last.state.ended:
            self._resume(last, now)
        elif not last or last.state.ended_by == SYSTEM or self._differs(last.metadata):
            self.begin(SYSTEM, None, 0, now)

    def connected(self, info: SourceInfo, now: Now) -> None:
        """A device has said what it sends."""
        self.info = info
        if (recording := self.recording) is None:
            return
        if not recording.t:
            recording.use_metadata(self._metadata(recording.id, recording.metadata.created, 0, now))
            recording.clock = RecordingClock(now.wall, 0, now)
        elif self._is_another_patient(recording.metadata) or self._differs(recording.metadata):
            self.replace("the device is another, or has another patient or other channels", now)
        elif abs(recording.clock.unwritten_s(now)) >= MAX_DOWNTIME_SECONDS:
            self.replace("the device was away for over a day", now)
        else:
            self._note_filters(recording)
            if info.fingerprint and not recording.metadata.fingerprint:  # of an earlier release
                update = {"fingerprint": _salted(info.fingerprint)}
                recording.use_metadata(recording.metadata.model_copy(update=update))

    def begin(self, user: str, pseudonym: str | None, position: float, now: Now) -> None:
        """A new recording, `position` seconds into the source."""
        moment, code = datetime.fromtimestamp(now.wall, UTC), secrets.token_hex(4)
        # The newest must stay the newest when the clock is put back: it is the one that resumes.
        self._created = max(moment, self._created + timedelta(microseconds=1))
        metadata = self._metadata(f"{moment:%Y%m%d-%H%M%S}-{code}", self._created, position, now)
        log.info("bed %s: recording %s starts", self._bed, metadata.id)
        state = RecordingState(
            pseudonym=pseudonym or f"auto-{code}",
            limits=self._defaults.limits,
            thresholds=self._defaults.thresholds,
            model=self._defaults.model.label,
            observations=[] if position else self._replayed_observations(metadata.start),
        )
        recording = self._use(Recording(LastRecording(metadata, state), now, resumed=False))
        recording.audit(user, "recording_started")

    def end(self, user: str, now: Now, *, stay_in_bed: bool = False) -> None:
        """A replay that is over stays in its bed, to be looked at."""
        if recording := self.recording:
            recording.end(user, now)
            if not stay_in_bed:
                self._closing += [*recording.flush(now), Close(recording.id)]
                self.recording = None

    def replace(self, cause: str, now: Now) -> None:
        if self.recording:
            log.warning("bed %s: recording %s ends: %s", self._bed, self.recording.id, cause)
        self.end(SYSTEM, now)
        self.begin(SYSTEM, None, 0, now)

    def flush(self, now: Now) -> list[Output]:
        outputs, self._closing, present = self._closing, [], self.recording
        if self.unsaved != [present]:
            self.unsaved = [r for r in self.unsaved if r is present or not r.outbox.all_saved]
        return outputs + present.flush(now) if present else outputs

    def resumes_at(self, recording: Recording, now: Now) -> int:
        """The second at which signal starts again, now that there is some."""
        stopped = recording.t
        if not self.info.keeps_to_the_clock:
            if stopped <= self.info.history:  # the source still has all that follows
                return stopped
            # A replay has no true time to keep to, and must not skip most of its file.
            downtime = min(recording.clock.unwritten_s(now), _MAX_REPLAY_GAP)
            return stopped + max(1, math.floor(downtime))
        start = recording.metadata.start.timestamp()
        elapsed = math.floor(recording.clock.time(now) - self.info.backlog - start)
        return max(stopped + 1, min(elapsed, stopped + 2 * MAX_DOWNTIME_SECONDS))

    def _use(self, recording: Recording) -> Recording:
        self.recording = recording
        self.unsaved.append(recording)
        return recording

    def _resume(self, last: LastRecording, now: Now) -> None:
        recording = self._use(Recording(last, now, resumed=True))
        state, defaults = last.state, self._defaults
        if last.end_marked:
            return self.end("(staff)", now)
        if self._differs(last.metadata):
            return self.replace("the source is another", now)
        if abs(recording.clock.unwritten_s(now)) >= MAX_DOWNTIME_SECONDS:
            return self.replace("it was last written over a day ago", now)
        own = state.limits, state.thresholds, last.metadata.night
        if own != (defaults.limits, defaults.thresholds, defaults.night):
            log.warning(
                "bed %s resumes with its recording's own limits, thresholds and night, which "
                "differ from the ward's",
                self._bed,
            )
        if state.model != defaults.model.label:
            detail = f"{state.model or 'an earlier release'} → {defaults.model.label}"
            state.model = defaults.model.label
            recording.audit(SYSTEM, "model_changed", detail=detail)
        self._note_filters(recording)
        return log.info("bed %s: recording %s resumes", self._bed, recording.id)

    def _note_filters(self, recording: Recording) -> None:
        """The same EEG has come back, perhaps with other stated filters."""
        if (eeg := self.info.eeg) and eeg != recording.metadata.eeg:
            recording.use_metadata(recording.metadata.model_copy(update={"eeg": eeg}))
            detail = "{:g} to {:g} Hz".format(*eeg.passband) if eeg.passband else "none"
            recording.audit(SYSTEM, "filters_changed", detail=detail)

    def _replayed_observations(self, start: datetime) -> list[BedsideObservation]:
        return [
            BedsideObservation(
                id=number, t=t, time=start + timedelta(seconds=t), observed=seen, withdrawn_t=end
            )
            for number, (t, seen, end) in enumerate(self.info.observations[:MAX_OBSERVATIONS], 1)
        ]

    def _is_another_patient(self, metadata: RecordingMetadata) -> bool:
        known, present = metadata.fingerprint, self.info.fingerprint
        return bool(known and present and known != _salted(present, known.partition(":")[0]))

    def _differs(self, metadata: RecordingMetadata) -> bool:
        info = self.info
        if (metadata.source, metadata.source_identity) != (info.kind, info.identity):
            return True
        ours, theirs = (eeg and eeg.without_filters() for eeg in (metadata.eeg, info.eeg))
        return any(info.rates) and (ours, metadata.ecg) != (theirs, info.ecg)

    def _metadata(
        self, identifier: str, created: datetime, position: float, now: Now
    ) -> RecordingMetadata:
        info, zone = self.info, self._defaults.zone
        if info.start:
            origin = info.start if info.start.tzinfo else info.start.replace(tzinfo=zone)
            start = origin.astimezone(UTC) + timedelta(seconds=position)
        else:
            start = datetime.fromtimestamp(int(now.wall - max(0, info.history - position)), UTC)
        return RecordingMetadata(
            id=identifier,
            bed=self._bed,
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
            fingerprint=_salted(info.fingerprint) if info.fingerprint else None,
        )


def _salted(fingerprint: bytes, salt: str | None = None) -> str:
    """So short that a great many names and birth dates give the same, and none can be recovered."""
    salt = salt or secrets.token_hex(8)
    return f"{salt}:{hashlib.sha256(salt.encode() + fingerprint).hexdigest()[:6]}"
