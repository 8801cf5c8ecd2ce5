"""store-v3 holds 40 s of the simulator around an outage of 600 s. It must never be made again."""

import shutil
from pathlib import Path

import numpy as np

from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader
from idos.monitor.storage.upkeep.checking import examine
from tests.monitor.storage.files import messages
from tests.public.test_store_v2 import digest


def test_it_gives_what_was_stored_and_can_resume(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "store-v3", tmp_path / "a")
    stored, flaw = Archive(folder).last_of("1")
    assert (stored.db.query("PRAGMA user_version"), flaw) == ([(3,)], None)
    assert examine(stored.db.path).problems == []
    assert (stored.state.pseudonym, stored.seconds()) == ("Curlew", 640)
    assert [(event.t, event.kind) for event in stored.events()] == [(35, "turning")]
    for channel, expected in (("eeg", "050784867e85cabf"), ("ecg", "f673bbd1f2d46b95")):
        samples = np.nan_to_num(SampleReader(stored, channel).until(640), nan=9e9)
        assert digest(samples.astype("<f4").tobytes()) == expected
    texts = (row[2] for table in ("reading", "epoch") for row in stored.db.rows(table))
    assert digest("".join(texts).encode()) == "19521fb507a027ed"
    assert [reading["seq"] for reading in messages(stored)] == list(range(1, 641))
