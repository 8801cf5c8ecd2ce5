"""store-v1 was written by the first release, from the simulator. It must never be made again.

store-v1.json holds what that release answered about it.
"""

import json
import math
import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest

from idos.hardware.opening import open_source
from idos.monitor.bed import identity
from idos.monitor.storage.archive import Archive
from tests.monitor.wards import DrivenBed
from tests.signals import simulate

HERE = Path(__file__).parent
ENDED = "20261221-075529-1dc4af3a"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE / "store-v1", tmp_path / "store")


def holds(found, expected):
    """Later releases may add fields."""
    if isinstance(expected, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return found == expected


def test_it_opens_whole(folder, serve):
    server = serve("other=sim:", folder=folder)
    server.send("POST", "login", {"name": "kim", "password": "only a fixture"})
    for path, expected in json.loads((HERE / "store-v1.json").read_text("utf-8")).items():
        assert holds(server.get(path), expected), path
    assert [r["seq"] for r in server.get(f"recordings/{ENDED}/readings")] == list(range(1, 66))
    assert "Heron" in server.http.get(f"/api/v1/recordings/{ENDED}/report").text
    edf = edfio.read_edf(server.http.get(f"/api/v1/recordings/{ENDED}/export").content)
    samples = [signal.data[10000] for signal in edf.signals]
    np.testing.assert_allclose(samples, [-4.363, -2.676, -36.980], atol=0.03)
    assert [(a.onset, a.duration) for a in edf.annotations if a.text == "BAD_gap"] == [(20, 4)]


def test_its_open_recording_resumes_with_its_settings(folder, monkeypatch):
    monkeypatch.setattr(identity, "MAX_DOWNTIME_SECONDS", math.inf)
    bed = DrivenBed(folder, open_source("sim:").info)
    before = bed.recording.t
    bed.feed(*simulate(2))
    (added,) = bed.close().pages(["reading"], before, before + 2)
    assert [json.loads(message.text)["state_reason"] for message in added] == ["sedated"] * 2
    newest = Archive(folder).all()[0]
    assert (newest.state.pseudonym, newest.seconds()) == ("Egret", before + 2)
    # The file stays one that the first release can read.
    last = "SELECT typeof(json) FROM reading ORDER BY seq DESC LIMIT 1"
    assert newest.db.query("PRAGMA user_version") + newest.db.query(last) == [(1,), ("text",)]
