"""A night in which the amplifier is changed and then falls silent."""

from datetime import datetime

import pytest

from idos.analysis.days.row import row_of
from idos.monitor.bed.commands import Confirm, Mark, Settings
from idos.monitor.storage.handover import handover
from idos.server.auth.roles import Person
from idos.server.stored_stay import read_for_days
from idos.server.views import BedView
from tests.monitor.bed.world import ASLEEP, OTHER_AMPLIFIER, World
from tests.monitor.wards import ZONE


@pytest.fixture
def world(tmp_path, monkeypatch):
    world = World(tmp_path, monkeypatch, limits={})
    world.clock.time = datetime(2027, 1, 15, 21, 59, 50, tzinfo=ZONE).timestamp()
    world.connect()
    world.run(20, signal=ASLEEP)
    world.do(Settings(blinded=True))
    world.connect(OTHER_AMPLIFIER)
    world.do(Confirm(same_patient=True))
    world.run(10, signal=ASLEEP)
    yield world
    world.stop()


def test_the_night_ends_on_time_and_its_row_is_of_the_whole_night(world):
    assert world.bed.night_s == handover(world.driven.stored()).recorded_s == 20

    world.clock.time += 60
    world.do(Mark(kind="turning"))
    stay, _ = read_for_days(world.driven.stored().db.path, by_yasa=False)
    day, night = (row_of(stay, period, period) for period in stay.periods())
    assert (night["period_min"], night["care_events"]) == (540, 1)
    assert (day["blinded"], night["blinded"]) == ("False", "True")

    world.clock.time += 10 * 3600
    view = BedView(world.driven.bed, Person.with_role("ada", "admin")).occupied()
    last = handover(view.until_now(), "last")
    assert (last.ongoing, last.recorded_s) == (False, 9 * 3600)
    assert last.unknown_by_reason["missing"] == 9 * 3600 - 20
