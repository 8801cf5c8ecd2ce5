"""What staff and programs enter into a recording, and take back: events, markers and values."""

import math
from datetime import UTC, datetime, timedelta

from ...dsp.ward_values import ROOM, SCALES, checked_value
from ...hardware.core.source import Marker
from ..clock import Now
from ..storage.records import DEVICE, CareEvent, CareKind, Value
from .commands import AddedValues, ConflictError, InvalidError, NewValue, NotFoundError, PostMarker
from .recording import MAX_EVENTS, Recording
from .values import level_id, level_with_id

MAX_VALUES = 20_000
_MAX_LEVEL_ROWS = 100_000
_TOLERANCE = timedelta(minutes=1)
"""A sender's clock may be ahead, and staff give a time to the minute."""


def mark(recording: Recording, user: str, kind: CareKind, text: str | None, now: Now) -> CareEvent:
    if recording.events >= MAX_EVENTS:
        raise ConflictError.of("recording_full")
    event = recording.mark(user, kind, text or None, *recording.present(now))
    # The text stays out of the audit log, since it may name somebody.
    recording.audit(user, "note_written" if kind == "note" else "event_marked", str(event.id), kind)
    return event


def post_marker(recording: Recording, user: str, marker: PostMarker, now: Now) -> CareEvent:
    if not recording.has_room_for_markers:
        raise ConflictError.of("markers_full")
    if marker.time is None and recording.metadata.on_clock:
        time = datetime.fromtimestamp(recording.clock.time(now), UTC)
        t = recording.metadata.second_at(time.timestamp(), 0)
    else:
        t, time = _placed(recording, marker.time, now, recording.metadata.start)
    event = recording.mark(user, "marker", marker.text, t, time)
    recording.audit(user, "marker_posted", str(event.id))
    return event


def mark_from_source(recording: Recording, marker: Marker, sent_s: float, now: Now) -> None:
    """The source has sent the recording's samples up to `sent_s`."""
    t = max(0.0, sent_s - marker.seconds_ago)
    time = recording.metadata.time_of(t)
    if marker.time is not None and recording.metadata.on_clock:
        time = recording.on_own_clock(marker.time, now)
    recording.mark(DEVICE, marker.kind, marker.text, int(t), time)


def withdraw_event(recording: Recording, user: str, number: int) -> None:
    if not 0 < number <= recording.events or number in recording.state.withdrawn_events:
        raise NotFoundError.of("no_such_event")
    recording.state.withdrawn_events = recording.state.withdrawn_events | {number}
    recording.audit(user, "event_withdrawn", str(number))


def add_values(recording: Recording, user: str, given: list[NewValue], now: Now) -> AddedValues:
    held, began = recording.values, recording.stay_began
    values = [_checked(recording, user, each, now, began) for each in given]
    levels = [(each.t, ROOM.index(each.name), each.value) for each in values if each.name in ROOM]
    unseen = sum(each.name not in ROOM and not held.same_as(each) for each in values)
    if held.last_id + unseen > MAX_VALUES or (levels and recording.level_rows >= _MAX_LEVEL_ROWS):
        raise ConflictError.of("recording_full")
    last_id = held.last_id
    for value in values:
        if value.name in ROOM:
            value.id = level_id(value.t, ROOM.index(value.name))
            held.add(value)
            recording.audit_once(user, "levels_posted", value.name)
        elif not held.same_as(value):
            value.id = held.last_id + 1
            recording.add_value(value)
            recording.audit(user, "value_entered", str(value.id), value.name)
    recording.add_levels(levels, now)
    stored = [held.same_as(each) or each for each in values]
    return AddedValues(values=stored, new=len(levels) + held.last_id - last_id)


def withdraw_value(recording: Recording, user: str, number: int, now: Now) -> None:
    if level := level_with_id(number):
        name = ROOM[level[1]]
        recording.add_levels([(*level, math.nan)], now)
    elif value := recording.values.by_id.get(number):
        name = value.name
        recording.state.withdrawn_values = recording.state.withdrawn_values | {number}
    else:
        raise NotFoundError.of("no_such_value")
    recording.values.remove(number)
    recording.audit(user, "value_withdrawn", str(number), name)


def with_zone(recording: Recording, time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=recording.metadata.night.zone)


def _checked(recording: Recording, user: str, given: NewValue, now: Now, began: datetime) -> Value:
    try:
        name, _, unit = checked_value(given.name, 0, given.unit)
    except ValueError as error:
        raise InvalidError(str(error), "invalid", field="name or unit") from None
    try:
        number = math.nan if isinstance(given.value, bool) and name != "cam_icu" else given.value
        _, value, _ = checked_value(name, number, unit)
    except ValueError:
        raise _out_of_range(name) from None
    t, time = _placed(recording, given.time, now, began)
    return Value(id=0, t=t, time=time, name=name, value=value, unit=unit, user=user)


def _out_of_range(name: str) -> InvalidError:
    if name == "cam_icu":
        return InvalidError.of("value_cam_icu")
    if scale := SCALES.get(name):
        code = "value_whole" if scale.whole else "value_range"
        return InvalidError.of(code, name=name, least=scale.lowest, most=scale.highest)
    return InvalidError.of("value_dose", name=name)


def _placed(
    recording: Recording, stated: datetime | None, now: Now, began: datetime
) -> tuple[int, datetime]:
    """The second and the time, on the recording's clock, of something that happened at `stated`.

    A program that stamps what it does uses the computer's clock. A replay does not keep to that,
    and neither does a recording during which it was set. So a time close to the computer's is taken
    as an age, unless it lies within the replay.
    """
    about, (t, present) = recording.metadata, recording.present(now)
    if stated is None:
        return t, present
    time = with_zone(recording, stated)
    age = datetime.fromtimestamp(now.wall, UTC) - time
    if abs(age) <= _TOLERANCE and about.on_clock:
        time = recording.on_own_clock(time.timestamp(), now)
    elif abs(age) <= _TOLERANCE and not began <= time <= present + _TOLERANCE:
        time = present - age
    if not began - _TOLERANCE <= time <= present + _TOLERANCE:
        shown = f"{with_zone(recording, stated):%Y-%m-%d %H:%M}"
        if time > present:
            raise InvalidError.of("time_in_future", time=shown)
        first = f"{began.astimezone(with_zone(recording, stated).tzinfo):%Y-%m-%d %H:%M}"
        raise InvalidError.of("time_before_start", time=shown, began=first)
    return math.floor((max(time, began) - about.start).total_seconds()), time.astimezone(UTC)
