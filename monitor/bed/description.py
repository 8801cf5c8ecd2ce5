"""A bed as screens and programs see it at one moment."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from ...dsp import Thresholds
from ...dsp.eeg.state.terms import Sedation
from ...hardware.core.source import Signal, SourceInfo
from ..alarms.measures import has_slept_little
from ..alarms.shown import ActiveAlarm, alarms_of
from ..alarms.table import ALARMS, suspended_limits
from ..clock import Now
from ..messages import READING_MESSAGE, Message, ReadingMessage, Status, json_text
from ..names import ID_PATTERN
from ..storage.records import BedsideObservation
from .core import BedCore
from .recording import Recording

_NOTICED_SECONDS = 60
_LISTED_OBSERVATIONS = 12


class BedDescription(BaseModel):
    type: Literal["bed"] = "bed"
    name: str
    bed: str
    source: str
    simulated: bool
    speed: float | None
    status: Status
    detail: str | None
    eeg: Signal | None
    ecg: Signal | None
    warnings: list[str]
    subscribers: int
    clock_s: float = 0
    lag_s: float = 0
    gaps: int = 0
    missing_s: int = 0
    recording: Annotated[str, Field(pattern=ID_PATTERN)] | None = None
    pseudonym: str | None = None
    start: datetime | None = None
    thresholds: Thresholds | None = None
    sedation: Sedation | None = None
    events: int = 0
    alarms: list[ActiveAlarm] = []
    suspended: list[str] = []
    audio_paused_s: int = 0
    latest: ReadingMessage | None = None
    model: str | None = None
    observations: list[BedsideObservation] = []
    """The newest of those that count."""
    night_s: int | None = None
    """How much of this night or, by day, of the last has been recorded."""
    seq: int = 0
    """Of the newest reading, also while `latest` is withheld."""
    stay: str | None = None
    earlier_pseudonym: str | None = None
    """Of the patient that `confirm_patient` asks about."""
    little_sleep: bool = False


class Snapshot:
    """A description that all who ask at one moment share."""

    def __init__(self, bed: BedDescription, latest: Message | None = None) -> None:
        """`latest` is kept as text and parsed only for `bed`, since most callers want text."""
        self._bed, self._latest, self._text = bed, latest, ""

    @property
    def bed(self) -> BedDescription:
        if self._latest:
            self._bed.latest, self._latest = latest_of(self._latest), None
        return self._bed

    @property
    def text(self) -> str:
        if not self._text:
            self._text = self._bed.model_dump_json()
            if self._latest:  # a quote in a user's text is escaped, so only the key can match
                self._text = self._text.replace('"latest":null', f'"latest":{self._latest.text}', 1)
        return self._text

    def heartbeat(self) -> Message:
        names = "bed", "recording", "simulated", "status", "detail", "seq"
        told = {name: getattr(self._bed, name) for name in names}
        return Message("heartbeat", 0, json_text({"type": "heartbeat", **told}))


def describe_bed(core: BedCore, now: Now, subscribers: int = 0) -> Snapshot:
    info, source, status = core.info, core.source, core.status(now)
    too_fast = source.pace_fault(now.steady) == "too_fast"
    of_recording, latest, warnings = {}, None, list(info.warnings)
    if recording := core.recording:
        warnings += _about_the_time(info, recording, status, now)
        state, latest = recording.state, None if too_fast else recording.sent
        counting = [each for each in state.observations if each.counts_at(recording.t)]
        dusk, dawn = recording.metadata.night_around(recording.seq - 1)
        night_s = max(0, round(min(dawn, recording.seq) - max(dusk, 0)))
        reading, least_hours = recording.situation.reading, state.limits.of("little_sleep").value
        of_recording = {
            "recording": recording.id,
            "stay": state.stay_of(recording.id),
            "pseudonym": state.pseudonym,
            "earlier_pseudonym": state.earlier.pseudonym if state.doubt and state.earlier else None,
            "start": recording.metadata.start,
            "thresholds": state.thresholds,
            "sedation": state.sedation,
            "model": state.model,
            "observations": sorted(counting, key=lambda each: each.t)[-_LISTED_OBSERVATIONS:],
            "events": recording.events,
            "alarms": alarms_of(core.name, state.alarms, recording.metadata.start, now),
            "suspended": suspended_limits(recording.situation),
            "audio_paused_s": math.ceil(state.alarms.pause_left(now.steady)),
            "seq": recording.seq,
            "night_s": night_s,
            "little_sleep": bool(reading and has_slept_little(reading, night_s, least_hours)),
            "gaps": recording.gaps,
            "missing_s": recording.missing_s,
        }
    bed = BedDescription(
        name=core.name,
        bed=core.name,
        source=info.kind,
        simulated=info.simulated,
        speed=info.speed if math.isfinite(info.speed) else None,
        status=status,
        detail=ALARMS["too_fast"].rule.text if too_fast else source.failure or source.absence,
        eeg=info.eeg,
        ecg=info.ecg,
        warnings=warnings,
        clock_s=round(now.steady, 3),
        lag_s=round(source.lag_s(now.steady), 2),
        subscribers=subscribers,
        **of_recording,
    )
    return Snapshot(bed, latest)


def _about_the_time(
    info: SourceInfo, recording: Recording, status: Status, now: Now
) -> Iterator[str]:
    if not info.start and abs(step := recording.clock.step(now)) >= _NOTICED_SECONDS:
        yield (
            f"the computer's clock has been put {'forward' if step > 0 else 'back'} "
            f"{abs(step) / 60:,.0f} min. This recording keeps to the old clock"
        )
    behind = recording.clock.time(now) - recording.metadata.start.timestamp() - recording.t
    if info.device and info.speed == 1 and status == "running" and abs(behind) >= _NOTICED_SECONDS:
        side = "behind" if behind > 0 else "ahead of"
        yield f"the signal is {abs(behind) / 60:,.0f} min {side} the clock, so its times are wrong"


def latest_of(published: Message | None) -> ReadingMessage | None:
    return READING_MESSAGE.validate_json(published.text) if published else None
