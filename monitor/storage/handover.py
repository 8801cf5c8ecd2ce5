"""The last night in a few numbers, for the handover."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain

from pydantic import BaseModel

from ...dsp import Reading
from ...dsp.eeg.state.terms import State
from ...dsp.sleep_log import SleepLog
from .recording_file import StoredRecording
from .records import CareEvent, RecordingMetadata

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
    """Of the stay's night that is going on or, by day, its last. None if it has had none."""
    about, seconds = recording.metadata, recording.until_last_entry("raised").seconds()
    begin, end = about.night.latest(about.time_of(max(0, seconds - 1)))
    first = round((begin - about.start).total_seconds())
    last = min(seconds, round((end - about.start).total_seconds()))
    states = recording.states(first - _LEAD_IN_SECONDS, last, checked=True)
    lead_in = last - len(states)
    first = max(first, lead_in)
    if last <= first:
        return None

    longest, awakenings = _longest_sleep_and_awakenings(about, states, lead_in, first)
    counts = Counter(states[first - lead_in :])
    events: list[CareEvent] = []
    alarms: Counter[str] = Counter()
    for shift, part in _parts_since(recording, first):
        night = range(first + shift, last + shift + 1)
        events[:0] = [
            e.model_copy(update={"t": e.t - shift}) for e in part.events() if e.t in night
        ]
        alarms.update(e.detail or "" for e in part.audit() if e.action == "raised" and e.t in night)
    return Handover(
        begin=begin.astimezone(UTC),
        end=end.astimezone(UTC),
        recorded_s=last - first,
        sleep_s=counts["sleep"] + counts["deep"],
        deep_s=counts["deep"],
        wake_s=counts["wake"],
        unknown_s=counts["unknown"],
        longest_sleep_s=longest,
        awakenings=awakenings,
        events=events,
        alarms=alarms,
    )


def _longest_sleep_and_awakenings(
    about: RecordingMetadata, states: list[State], after: int, first: int
) -> tuple[int, int]:
    """From the second `first` on, given the states from the second `after` on."""
    # A SleepLog passes over seconds up to 0, so it gets a start of its own.
    log, reading = SleepLog(about.time_of(after), about.night), Reading(t=0)
    longest = 0
    for t, state in enumerate(states, 1):
        log.add(reading := Reading(t=t, state=state))
        if state in ("sleep", "deep"):
            longest = max(longest, min(reading.bout_s or 0, after + t - first))
    return longest, reading.awakenings_night or 0


def _parts_since(recording: StoredRecording, first: int) -> Iterator[tuple[int, StoredRecording]]:
    """The stay's recordings back to the second `first`, as `earlier_in_stay` gives them."""
    for shift, part in chain([(0, recording)], recording.earlier_in_stay()):
        if part:
            yield shift, part
        if first + shift >= 0:
            return
