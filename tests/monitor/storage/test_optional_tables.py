"""Values, levels and kept channels, in files of each format, and when those are damaged."""

from dataclasses import replace

import numpy as np
import pytest

from idos.hardware.opening import open_source
from idos.monitor.bed.commands import AddValues
from idos.monitor.bed.lifecycle import VERSION
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader
from idos.monitor.storage.upkeep.backup import back_up
from idos.monitor.storage.upkeep.checking import examine
from idos.monitor.storage.upkeep.salvage import prepare_folder, salvage
from tests.monitor.storage.files import change, copy_of, entered
from tests.monitor.wards import EVENING, DrivenBed
from tests.signals import simulate


def salvaged(stored, folder):
    prepare_folder(folder)
    salvage(stored.db.path, Archive(folder).path(stored.metadata.id), is_sound=False)
    return Archive(folder).find(stored.metadata.id)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_recording_of_an_earlier_release_resumes_and_takes_them(sound, tmp_path, version):
    unversioned = {"version": None}
    old = copy_of(sound, tmp_path, version, about=unversioned, chart=unversioned)
    assert (old.values(), old.room(0, 100)) == ([], {})
    info = replace(open_source("sim:?room=1").info, start=EVENING, history=100)
    bed = DrivenBed(tmp_path, replace(info, identity=sound.metadata.source_identity))
    bed.start()
    bed.feed(*simulate(2), kept=(np.array([50.0, 60.0]), np.zeros(2)))
    bed.do(AddValues(values=[{"name": "rass", "value": -1}]))
    stored = bed.close()
    assert (stored.metadata.id, stored.db.query("PRAGMA user_version")) == (
        sound.metadata.id,
        [(version,)],
    )
    assert [value.value for value in stored.values()] == [-1]
    for levels in (stored.room(99, 102)["noise_db"], SampleReader(stored, "kept0", 99).until(102)):
        np.testing.assert_array_equal(levels.ravel(), [np.nan, 50, 60])
    assert examine(stored.db.path).problems == []
    (change,) = (entry.detail for entry in stored.audit() if entry.action == "version_changed")
    assert (change, sound.metadata.version) == (f"an earlier release → {VERSION}", VERSION)


def test_blinding_and_withdrawals_return_after_a_time_under_an_earlier_release(trial, tmp_path):
    dropped = {
        "version": None,
        "blinded": False,
        "withdrawn_events": set(),
        "withdrawn_values": set(),
    }
    copy_of(trial, tmp_path, 2, chart=dropped)
    info = replace(open_source("sim:?room=1").info, start=EVENING)
    bed = DrivenBed(tmp_path, replace(info, identity=trial.metadata.source_identity))
    assert entered(bed.close()) == entered(trial)


def test_a_backup_has_them(trial, tmp_path):
    assert [each.outcome for each in back_up(trial.db.path.parents[1], tmp_path)] == ["copied"]
    blinded, values, events, room, _ = found = entered(Archive(tmp_path).find(trial.metadata.id))
    assert found == entered(trial)
    assert (blinded, len(values), len(events), len(room)) == (True, 2, 1, 2)


def test_their_damage_is_named_and_costs_only_its_own_rows(trial, tmp_path):
    stored = copy_of(trial, tmp_path / "data")
    change(
        stored.db.path,
        "UPDATE value SET json = replace(json, '-2.0', '2.0'); UPDATE level SET t = 7; "
        "UPDATE kept0 SET crc = 0 WHERE start = 0",
    )
    problems = examine(stored.db.path).problems
    lost = "scores or doses", "noise or light", "the kept channel `kept0`"
    assert [sum(what in problem for problem in problems) for what in lost] == [1, 1, 1]
    saved = salvaged(stored, tmp_path / "saved")
    assert examine(saved.db.path).problems == []
    assert [value.value for value in saved.values()] == [-3]
    ours, true = (SampleReader(each, "kept0").until(40) for each in (saved, trial))
    assert 0 < np.isnan(ours).mean() < 0.3
    np.testing.assert_array_equal(ours[~np.isnan(ours)], true[~np.isnan(ours)])


def test_salvage_without_the_chart_unblinds_nobody_and_brings_nothing_back(trial, tmp_path):
    stored = copy_of(trial, tmp_path / "data")
    lose = "DELETE FROM {} WHERE key = 'chart';"
    change(stored.db.path, lose.format("meta") + lose.format("spare"))
    assert entered(salvaged(stored, tmp_path / "saved")) == entered(trial)
