"""Which recording a bed writes to: the one it had, a new one, or none."""

import logging
import secrets
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

from ...hardware.core.source import SourceInfo
from ..clock import Now, RecordingClock
from ..config import RecordingDefaults
from ..storage.records import SYSTEM, BedsideObservation, RecordingMetadata, RecordingState
from . import identity
from .actions import MAX_OBSERVATIONS
from .events import LastRecording, Opened, Output
from .recording import Recording

VERSION = version("idos-monitor")
_MAX_REPLAY_GAP = 60

log = logging.getLogger(__name__)


class RecordingLifecycle:
    def __init__(self, name: str, info: SourceInfo, defaults: RecordingDefaults) -> None:
        self.name, self.info, self.defaults = name, info, defaults
        self.recording: Recording | None = None
        self._created = datetime.fromtimestamp(0, UTC)
        self._blinded_patient: str | None = None
        """The pseudonym of the last recording, if that was blinded when it ended."""
        self._closing: list[Output] = []

    def open(self, opened: Opened, now: Now) -> None:
        last, flaw = opened
        if last is None:
            self.begin(SYSTEM, now, doubt=identity.FLAWS[flaw])
            return
        before, self._created = Recording(last, now, resumed=True), last.metadata.created
        self._blinded_patient = _blinded_pseudonym(last.state)
        if not (last.state.ended or flaw == "unreadable"):
            self.recording = before
        if last.end_marked:
            self.end("(staff)", now)
        if doubt := identity.doubt_at_start(before, flaw, self.info, now):
            self.end(SYSTEM, now)
            self.begin(SYSTEM, now, doubt=doubt, before=before)
        elif self.recording:
            self._resume(before)
        elif last.state.ended_by == SYSTEM or identity.doubt_about(last.metadata, self.info, 0):
            self.begin(SYSTEM, now)  # a replay starts again, or an empty bed has a new source

    def connected(self, info: SourceInfo, age_s: float, now: Now) -> bool:
        """A device's samples begin, `age_s` ago. Returns whether a recording goes on with them."""
        self.info, recording = info, self.recording
        if recording is None:
            return False
        away_s = recording.clock.unwritten_s(now)
        if not recording.start_is_fixed:
            recording.use_metadata(self._metadata(recording.id, self._created, 0, now.wall - age_s))
            recording.clock = RecordingClock(now.wall, 0, now)
        elif doubt := identity.doubt_about(recording.metadata, info, away_s):
            self.end(SYSTEM, now)
            self.begin(SYSTEM, now, doubt=doubt, before=recording, age_s=age_s)
        else:
            self._note_source(recording)
            return True
        return False

    def begin(
        self,
        user: str,
        now: Now,
        *,
        pseudonym: str | None = None,
        position: float = 0,
        age_s: float = 0,
        doubt: str | None = None,
        before: Recording | None = None,
    ) -> None:
        """A new recording, `position` seconds into the source."""
        moment, code = datetime.fromtimestamp(now.wall, UTC), secrets.token_hex(4)
        # The newest must stay the newest when the clock is put back: it is the one that resumes.
        self._created = max(moment, self._created + timedelta(microseconds=1))
        identifier = f"{moment:%Y%m%d-%H%M%S}-{code}"
        metadata = self._metadata(identifier, self._created, position, now.wall - age_s)
        replayed = () if position else self.info.observations[:MAX_OBSERVATIONS]
        state = RecordingState(
            pseudonym=pseudonym or f"auto-{code}",
            limits=self.defaults.limits,
            thresholds=self.defaults.thresholds,
            model=self.defaults.model.label,
            version=VERSION,
            doubt=doubt,
            # A patient who comes back, from a scan for example, is still in the trial's arm.
            blinded=(pseudonym or "").casefold() == self._blinded_patient,
            observations=[
                BedsideObservation(
                    id=n, t=t, time=metadata.time_of(t), observed=seen, withdrawn_t=end
                )
                for n, (t, seen, end) in enumerate(replayed, 1)
            ],
        )
        if before:
            elapsed = before.clock.time(now) - age_s - before.metadata.start.timestamp()
            shift_s = max(before.t, round(elapsed)) if metadata.on_clock else before.t
            identity.carry_over(before, metadata, state, shift_s)
        self.recording = Recording(LastRecording(metadata, state), now, resumed=False)
        self.recording.audit(user, "recording_started", detail=doubt)
        if state.sedation:
            self.recording.audit(user, "sedation_changed", detail=state.sedation)
        if state.blinded:
            self.recording.audit(SYSTEM, "blinding_set", detail="taken over")
        log.info("bed %s: recording %s starts", self.name, identifier)

    def end(self, user: str, now: Now, *, stay_in_bed: bool = False) -> None:
        """A replay that is over stays in its bed, to be looked at."""
        if recording := self.recording:
            recording.end(user, now)
            self._blinded_patient = _blinded_pseudonym(recording.state)
            if not stay_in_bed:
                self._closing += recording.flush(now, last=True)
                self.recording = None

    def flush(self, now: Now) -> list[Output]:
        outputs, self._closing = self._closing, []
        return outputs + self.recording.flush(now) if self.recording else outputs

    def resumes_at(self, recording: Recording, age_s: float, now: Now) -> int:
        """The second at which signal starts again, now that there is some."""
        stopped = recording.t
        if self.info.keeps_to_the_clock:
            elapsed = recording.clock.time(now) - age_s - recording.metadata.start.timestamp()
            return max(stopped + 1 if stopped else 0, round(elapsed))
        if stopped <= self.info.history:  # the source still has all that follows
            return stopped
        # A replay has no true time to keep to, and must not skip most of its file.
        return stopped + max(1, int(min(recording.clock.unwritten_s(now), _MAX_REPLAY_GAP)))

    def _resume(self, recording: Recording) -> None:
        state, defaults = recording.state, self.defaults
        own = state.limits, state.thresholds, recording.metadata.night
        if own != (defaults.limits, defaults.thresholds, defaults.night):
            log.warning("bed %s keeps its recording's own limits, thresholds and night", self.name)
        if state.version != VERSION:
            detail = f"{state.version or 'an earlier release'} → {VERSION}"
            state.version = VERSION
            recording.audit(SYSTEM, "version_changed", detail=detail)
        if state.model != defaults.model.label:
            detail = f"{state.model or 'an earlier release'} → {defaults.model.label}"
            state.model = defaults.model.label
            recording.audit(SYSTEM, "model_changed", detail=detail)
        self._note_source(recording)
        log.info("bed %s: recording %s resumes", self.name, recording.id)

    def _note_source(self, recording: Recording) -> None:
        """The source may state other filters, or what the recording did not know yet."""
        info, old = self.info, recording.metadata
        known = old.fingerprint or (identity.salted(info.fingerprint) if info.fingerprint else None)
        update = {"eeg": info.eeg or old.eeg, "ecg": info.ecg or old.ecg, "fingerprint": known}
        update |= {
            "on_clock": info.keeps_to_the_clock,
            "simulated": old.simulated or info.simulated,
            "kept": (*old.kept, *(each for each in info.kept if each not in old.kept)),
        }
        if (new := old.model_copy(update=update)) != old:
            recording.use_metadata(new)
        if old.eeg and new.eeg and new.eeg != old.eeg:
            detail = "{:g} to {:g} Hz".format(*new.eeg.passband) if new.eeg.passband else "none"
            recording.audit(SYSTEM, "filters_changed", detail=detail)

    def _metadata(
        self, identifier: str, created: datetime, position: float, clock: float
    ) -> RecordingMetadata:
        info, zone = self.info, self.defaults.zone
        if info.start:
            origin = info.start if info.start.tzinfo else info.start.replace(tzinfo=zone)
            start = origin.astimezone(UTC) + timedelta(seconds=position)
        else:
            start = datetime.fromtimestamp(round(clock - max(0, info.history - position)), UTC)
        return RecordingMetadata(
            id=identifier,
            bed=self.name,
            created=created,
            start=start,
            source=info.kind,
            source_identity=info.identity,
            source_offset_s=position,
            simulated=info.simulated,
            eeg=info.eeg,
            ecg=info.ecg,
            kept=info.kept,
            version=VERSION,
            time_zone=zone.key,
            night_begin=self.defaults.night.begin,
            night_end=self.defaults.night.end,
            fingerprint=identity.salted(info.fingerprint) if info.fingerprint else None,
            on_clock=info.keeps_to_the_clock,
        )


def _blinded_pseudonym(state: RecordingState) -> str | None:
    return state.pseudonym.casefold() if state.blinded else None
