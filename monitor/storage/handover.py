"""The last night in a few numbers, for the handover."""

from collections import Counter
from datetime import UTC, datetime, timedelta

from pydantic import BaseModel

from ...dsp import Reading
from ...dsp.sleep_log import SleepLog
from .recording_file import StoredRecording
from .records import CareEvent

_LEAD_IN_SECONDS = 3600
"""Read before the night, so that an awakening just after its start is known to follow sleep."""


class Handover(BaseModel):
    """`begin` and `end` are the night window's; the totals cover `recorded_s` of it."""

    begin: datetime
    end: datetime
    recorded_s: int
    sleep_s: int
    deep_s: int
    wake_s: int
    unknown_s: int
    longest_sleep_s: int
    awakenings: int
    events: list[CareEvent]
    alarms: dict[str, int]


def handover(recording: StoredRecording) -> Handover | None:
    """Of the night that is going on or, by day, the last. None if the recording has had none."""
    about, seconds = recording.metadata, recording.seconds()
    begin, end = about.night.latest(about.start + timedelta(seconds=max(0, seconds - 1)))
    first = max(0, round((begin - about.start).total_seconds()))
    last = min(seconds, round((end - about.start).total_seconds()))
    if last <= first:
        return None

    lead_in = max(0, first - _LEAD_IN_SECONDS)
    states = recording.states(lead_in, last)
    log, reading = SleepLog(about.start, about.night), Reading(t=0)
    longest = 0
    for t, state in enumerate(states, lead_in + 1):
        log.add(reading := Reading(t=t, state=state))
        if state in ("sleep", "deep"):
            longest = max(longest, min(reading.bout_s or 0, t - first))
    counts = Counter(states[first - lead_in :])
    raised = (e for e in recording.audit() if e.action == "raised" and first <= e.t <= last)
    return Handover(
        begin=begin.astimezone(UTC),
        end=end.astimezone(UTC),
        recorded_s=last - first,
        sleep_s=counts["sleep"] + counts["deep"],
        deep_s=counts["deep"],
        wake_s=counts["wake"],
        unknown_s=counts["unknown"],
        longest_sleep_s=longest,
        awakenings=reading.awakenings_night or 0,
        events=[event for event in recording.events() if first <= event.t <= last],
        alarms=Counter(entry.detail or "" for entry in raised),
    )
