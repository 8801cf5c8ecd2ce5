"""A stay's nights and days in a few numbers, for the handover and the review screen."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from typing import Literal

from pydantic import BaseModel

from ...dsp.night import Period, PeriodKind
from ...dsp.timeline import NOT_CARE, Outcome, Timeline
from .recording_file import StoredRecording
from .records import CareEvent
from .rows.database import StoreError
from .stay_timeline import Part, parts_of, read_codes

WhichNight = Literal["last", "tonight"]


class PeriodSummary(BaseModel):
    """`begin` and `end` are the window's; the totals cover `recorded_s` of it."""

    begin: datetime
    end: datetime
    recorded_s: int
    sleep_s: int
    deep_s: int
    wake_s: int
    unknown_s: int
    longest_sleep_s: int
    awakenings: int
    period: PeriodKind
    date: date
    ongoing: bool
    """Whether it is still being recorded. `coverage` is then of the time so far."""
    coverage: float
    efficiency: float | None
    unknown_by_reason: dict[str, int]
    bouts: int
    long_bout_s: int
    care_during_sleep: int
    """The care events during sleep after which the state was known."""
    care_woke: int
    care_while_awake: int


class Handover(PeriodSummary):
    events: list[CareEvent]
    outcomes: list[Outcome | None]
    """What followed each of the events. None for a note or a marker."""
    alarms: dict[str, int]
    """How often each was raised, by its text."""
    alarm_codes: dict[str, int]


class _StoredStay:
    def __init__(self, recording: StoredRecording) -> None:
        self.parts = parts_of(recording)
        self._is_running = recording.state.ended is None
        self._seconds, self._own_start = self.parts[-1].end, self.parts[-1].begin
        about = recording.metadata
        self._start = about.start.astimezone(UTC) - timedelta(seconds=self._own_start)
        self.periods = about.night.periods(self._start, self._time_of(self._seconds))
        self._events = list(care_events(self.parts))

    def is_ongoing(self, period: Period) -> bool:
        return self._is_running and period.seconds_from(self._start)[1] > self._seconds

    def timeline(self, periods: list[Period]) -> Timeline:
        (first, _), (_, last) = (periods[n].seconds_from(self._start) for n in (0, -1))
        return Timeline(read_codes(self.parts, first, last))

    def summary(self, period: Period, timeline: Timeline) -> PeriodSummary:
        first, last = period.seconds_from(self._start)
        ongoing = self.is_ongoing(period)
        care = [e.t for e in self._events if first <= e.t < last and e.kind not in NOT_CARE]
        outcomes = timeline.outcomes(care)
        return PeriodSummary(
            **asdict(timeline.measures(first, self._seconds if ongoing else last)),
            begin=period.begin,
            end=period.end,
            period=period.kind,
            date=period.date,
            ongoing=ongoing,
            care_during_sleep=outcomes["woke"] + outcomes["slept_on"],
            care_woke=outcomes["woke"],
            care_while_awake=outcomes["awake"],
        )

    def handover(self, night: Period) -> Handover:
        within, timeline = range(*night.seconds_from(self._start)), self.timeline([night])
        events = [event for event in self._events if event.t in within]
        alarms = [alarm for alarm in raised_alarms(self.parts) if alarm[0] in within]
        return Handover(
            **dict(self.summary(night, timeline)),
            events=[_moved(event, -self._own_start) for event in events],
            outcomes=[None if e.kind in NOT_CARE else timeline.outcome(e.t) for e in events],
            alarms=Counter(text for _, _, text in alarms),
            alarm_codes=Counter(code for _, code, _ in alarms),
        )

    def _time_of(self, t: int) -> datetime:
        return self._start + timedelta(seconds=t)


def handover(recording: StoredRecording, night: WhichNight | None = None) -> Handover | None:
    """Without `night`, of the one that is going on or, by day, the last. None if there is none."""
    stay = _StoredStay(recording)
    for period in reversed(stay.periods):
        which = "tonight" if stay.is_ongoing(period) else "last"
        if period.kind == "night" and night in (None, which):
            return stay.handover(period)
    return None


def periods(recording: StoredRecording) -> list[PeriodSummary]:
    """The nights and days of its stay, up to its own end."""
    stay = _StoredStay(recording)
    if not stay.periods:
        return []
    timeline = stay.timeline(stay.periods)
    return [stay.summary(period, timeline) for period in stay.periods]


def care_events(parts: list[Part]) -> Iterator[CareEvent]:
    """With the stay's seconds."""
    for recording, begin, _ in parts:
        with suppress(StoreError):
            yield from (_moved(event, begin) for event in recording.events())


def raised_alarms(parts: list[Part]) -> Iterator[tuple[int, str, str]]:
    """The stay's second, the code and the text of each."""
    for recording, begin, _ in parts:
        with suppress(StoreError):
            raised = (entry for entry in recording.audit() if entry.action == "raised")
            yield from ((begin + e.t, e.code or "", e.detail or "") for e in raised)


def _moved(event: CareEvent, seconds: int) -> CareEvent:
    return event.model_copy(update={"t": event.t + seconds})
