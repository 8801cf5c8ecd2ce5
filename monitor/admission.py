"""Which recording a bed writes to: the one it had, a new one, or none."""

import logging
import math
import secrets
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from ..dsp import Night, Thresholds
from ..hardware.source import SourceInfo
from .archive import Archive
from .limits import Limits
from .recording import Recording
from .records import SYSTEM, About, Chart
from .stored import writable

LONGEST_DOWNTIME = 86400
"""After longer, another patient may lie in the bed."""
_LONGEST_REPLAY_GAP = 60

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Defaults:
    """What each new recording in a bed starts from."""

    zone: ZoneInfo
    night: Night = field(default_factory=Night)
    limits: Limits = field(default_factory=Limits)
    thresholds: Thresholds | None = None


class Admission:
    def __init__(self, bed: str, info: SourceInfo, archive: Archive, defaults: Defaults) -> None:
        """Raises StoreError if the folder cannot be used, or the bed is being recorded already."""
        self.bed = bed
        self.archive = archive
        self.defaults = defaults
        self._info = info
        self._claim = archive.claim(bed)
        self._last = archive.newest_at_start.get(bed)

    def release(self) -> None:
        self._claim.release()

    def at_start(self) -> Recording | None:
        last = self._last
        if last is None:
            return self.begin(SYSTEM, None, 0)
        about, info = last.about, self._info
        same = (about.source, about.source_identity, about.eeg, about.ecg) == (
            info.kind,
            info.identity,
            info.eeg,
            info.ecg,
        )
        if last.chart.ended:
            emptied_by_staff = last.chart.ended_by != SYSTEM
            return None if emptied_by_staff and same else self.begin(SYSTEM, None, 0)
        recording = Recording(writable(last.db.path))
        if same and time.time() - (last.written or about.created.timestamp()) < LONGEST_DOWNTIME:
            return recording
        cause = "it was last written over a day ago" if same else "the source is another"
        log.warning("bed %s: recording %s is not resumed, since %s", self.bed, about.id, cause)
        recording.end(SYSTEM)
        recording.close()
        return self.begin(SYSTEM, None, 0)

    def begin(self, user: str, pseudonym: str | None, position: float) -> Recording:
        """A new recording, `position` seconds into the source."""
        info, zone, now = self._info, self.defaults.zone, datetime.now(UTC)
        if info.start:
            origin = info.start if info.start.tzinfo else info.start.replace(tzinfo=zone)
            start = origin.astimezone(UTC) + timedelta(seconds=position)
        else:
            start = (now - timedelta(seconds=max(0, info.history - position))).replace(
                microsecond=0
            )
        code = secrets.token_hex(4)
        about = About(
            id=f"{now:%Y%m%d-%H%M%S}-{code}",
            bed=self.bed,
            created=now,
            start=start,
            source=info.kind,
            source_identity=info.identity,
            source_offset_s=position,
            simulated=info.simulated,
            eeg=info.eeg,
            ecg=info.ecg,
            time_zone=zone.key,
            night_begin=self.defaults.night.begin,
            night_end=self.defaults.night.end,
        )
        chart = Chart(
            pseudonym=pseudonym or f"auto-{code}",
            limits=self.defaults.limits,
            thresholds=self.defaults.thresholds,
        )
        return Recording.begin(self.archive.path(about.id), about, chart, user)

    def resumes_at(self, recording: Recording, reached: int) -> int:
        """The second at which signal starts again, once the gap is filled up to `reached`."""
        stopped, about = recording.resumed_from or 0, recording.about
        if self._info.start or self._info.speed != 1:
            # A replay has no true time to keep to, and must not skip most of its file.
            downtime = min(time.time() - recording.stored.written, _LONGEST_REPLAY_GAP)
            return reached if reached > stopped else stopped + max(1, math.floor(downtime))
        elapsed = math.floor(time.time() - about.start.timestamp())
        return max(stopped + 1, min(elapsed, stopped + 2 * LONGEST_DOWNTIME))
