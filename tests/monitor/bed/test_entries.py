"""Values, markers and care events: entered, back-dated, taken back, and still there afterwards."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from idos.hardware.core.source import Marker
from idos.monitor import clock
from idos.monitor.bed import commands as c
from idos.monitor.bed import recording
from tests.monitor.bed.world import OTHER_AMPLIFIER
from tests.monitor.wards import ZONE


def ago(world, seconds):
    return datetime.fromtimestamp(world.clock.time - seconds, UTC)


def enter(world, name, value, user="kim", **more):
    return world.do(c.AddValues(values=[{"name": name, "value": value, **more}]), user)


def latest(world):
    return {each.name: each.value for each in world.bed.values}


def audited(world, *actions):
    entries = world.driven.stored().audit()
    return [(e.user, e.action, e.code, e.detail) for e in entries if e.action in actions]


def test_values_are_back_dated_taken_back_and_there_after_a_restart(world):
    world.clock.time += 100
    world.connect()
    world.run(10)
    enter(world, "RASS", -2)
    on_the_wards_clock = ago(world, 8).astimezone(ZONE).replace(tzinfo=None)
    enter(world, "rass", 1, time=on_the_wards_clock)
    wrong = enter(world, "Propofol", 500, unit="mg/h").values[0]
    assert latest(world) == {"propofol": 500, "rass": -2}
    edits = world.bed.edits
    world.do(c.WithdrawValue(value=wrong.id), "lee")
    assert world.bed.edits > edits
    world.restart()
    assert latest(world) == {"rass": -2}
    assert [(v.t, v.value, v.user) for v in world.driven.stored().values()] == [
        (2, 1, "kim"),
        (10, -2, "kim"),
    ]
    again = enter(world, "rass", 1, time=on_the_wards_clock)
    assert (again.new, again.values[0].id) == (0, 2)
    assert enter(world, "propofol", 500, unit="mg/h", time=wrong.time).values[0].id == 4
    world.do(c.WithdrawValue(value=1))
    assert latest(world)["rass"] == 1
    with pytest.raises(c.NotFoundError):
        world.do(c.WithdrawValue(value=wrong.id))
    assert audited(world, "value_withdrawn")[0] == ("lee", "value_withdrawn", "3", "propofol")


def test_one_bad_value_stores_none(world):
    world.run(2)
    for code, bad in [
        ("value_whole", {"name": "rass", "value": 0.5}),
        ("value_whole", {"name": "rass", "value": True}),
        ("value_cam_icu", {"name": "cam_icu", "value": 2}),
        ("value_range", {"name": "noise_db", "value": 300}),
        ("value_dose", {"name": "morphine", "value": -1}),
        ("invalid", {"name": " ", "value": 1}),
        ("time_in_future", {"name": "rass", "value": 0, "time": ago(world, -600)}),
        ("time_in_future", {"name": "rass", "value": 0, "time": "9999-12-31T23:59:59-12:00"}),
        ("time_before_start", {"name": "rass", "value": 0, "time": ago(world, 600)}),
        ("time_before_start", {"name": "rass", "value": 0, "time": "0001-01-01T00:00:00"}),
    ]:
        good = [{"name": "cam_icu", "value": True}, {"name": "light_lux", "value": 5}]
        with pytest.raises(c.InvalidError) as refused:
            world.do(c.AddValues(values=[*good, bad]))
        assert refused.value.code == code
    stored = world.driven.stored()
    assert (stored.values(), stored.room(0, 9), world.bed.values) == ([], {}, [])


def test_a_value_can_be_dated_in_an_earlier_recording_of_the_stay(world):
    world.run(2)
    world.clock.time += 1000
    world.connect(OTHER_AMPLIFIER)
    with pytest.raises(c.InvalidError, match="before this patient's monitoring began"):
        enter(world, "rass", -3, time=ago(world, 900))
    world.do(c.Confirm(same_patient=True))
    assert enter(world, "rass", -3, time=ago(world, 900)).values[0].t == -900
    enter(world, "noise_db", 70, time=ago(world, 900))
    assert world.driven.stored().room(-900, -899)["noise_db"] == [70]


def test_a_second_has_its_loudest_noise_and_newest_light(world):
    world.run(3)
    for noise, light in ((50, 10), (80, 300), (60, 20)):
        wrong = enter(world, "noise_db", noise, "sensor").values[0]
        enter(world, "light_lux", light, "sensor")
    world.restart()
    enter(world, "noise_db", 40, time=ago(world, 7))
    room = world.driven.stored().room(0, 4)
    np.testing.assert_array_equal(room["noise_db"], [np.nan, 40, np.nan, 80])
    np.testing.assert_array_equal(room["light_lux"], [np.nan, np.nan, np.nan, 20])
    world.do(c.WithdrawValue(value=wrong.id))
    assert np.isnan(world.driven.stored().room(3, 4)["noise_db"])
    enter(world, "noise_db", 55, time=wrong.time)
    assert world.driven.stored().room(3, 4)["noise_db"] == [55]
    assert [entry[0] for entry in audited(world, "levels_posted")] == ["sensor", "sensor", "kim"]


def test_an_hour_of_levels_takes_few_rows(world):
    world.run(1)
    world.clock.time += 3600
    levels = np.random.default_rng(0).uniform(35, 90, 3600).round(1)
    given = [
        {"name": "noise_db", "value": level, "time": ago(world, 3600 - second)}
        for second, level in enumerate(levels.tolist())
    ]
    for part in (given[:300], given[300:301], given[301:]):
        world.do(c.AddValues(values=part))
    stored = world.driven.stored()
    np.testing.assert_array_equal(stored.room(1, 3601)["noise_db"], levels.astype("f4"))
    rows = stored.db.rows("level")
    assert (len(rows), sum(len(row[2]) for row in rows) < 4 * 3600) == (15, True)


def test_a_marker_keeps_its_senders_time(world, monkeypatch):
    world.run(10)
    sent = ago(world, 2.876544)
    posted = world.do(c.PostMarker(text="tone", time=sent), "stimulator")
    assert (posted.t, posted.time, posted.user) == (7, sent, "stimulator")
    world.driven.send(Marker("marker", "flash", 4.25, world.clock.time - 4.25))
    world.samples(0.5)
    world.driven.send(Marker("marker", "unstamped", 0.25))
    events = world.driven.stored().events()
    assert [(e.text, e.t, e.time) for e in events] == [
        ("flash", 5, ago(world, 4.25)),
        ("tone", 7, sent),
        ("unstamped", 10, ago(world, -0.25)),
    ]
    # The recording keeps to its clock when the computer's is put forward, and a sender does not.
    monkeypatch.setattr(clock.time, "time", lambda: world.clock.time + 3600)
    assert world.do(c.PostMarker(text="tone", time=sent + timedelta(hours=1))).time == sent


def test_markers_leave_room_for_staff_and_say_when_they_are_dropped(world, monkeypatch):
    monkeypatch.setattr(recording, "MAX_EVENTS", 2)
    world.do(c.PostMarker(text="tone"))
    with pytest.raises(c.ConflictError, match="no room"):
        world.do(c.PostMarker(text="tone"))
    assert [notice.code for notice in world.bed.warning_notices] == ["markers_full"]
    assert world.do(c.Mark(kind="turning")).id == 2


def test_any_event_can_be_taken_back_and_the_log_says_who_did_what(world):
    world.run(2)
    note = world.do(c.Mark(kind="note", text="Mr Heron's wife called"))
    world.do(c.Mark(kind="wash"), "lee")
    world.restart()
    world.do(c.WithdrawEvent(event=note.id), "max")
    for number in (note.id, 0, 3):
        with pytest.raises(c.NotFoundError):
            world.do(c.WithdrawEvent(event=number))
    world.restart()
    assert [(e.id, e.kind, e.text) for e in world.driven.stored().events()] == [(2, "wash", None)]
    assert audited(world, "note_written", "event_marked", "event_withdrawn") == [
        ("kim", "note_written", "1", "note"),
        ("lee", "event_marked", "2", "wash"),
        ("max", "event_withdrawn", "1", None),
    ]
