"""store-v2 holds 35 s of the simulator, most of it rounded. It must never be made again."""

import hashlib
import shutil
from pathlib import Path

import numpy as np

from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def test_it_gives_the_samples_and_messages_that_were_stored(tmp_path):
    (stored,) = Archive(shutil.copytree(Path(__file__).parent / "store-v2", tmp_path / "a")).all()
    assert stored.db.query("PRAGMA user_version") == [(2,)]
    assert (stored.state.pseudonym, stored.seconds()) == ("Avocet", 35)
    for channel, expected in (("eeg", "c66ee4e499747e37"), ("ecg", "d1e39e8c619534d9")):
        samples = np.nan_to_num(SampleReader(stored, channel).until(35), nan=9e9)
        assert digest(samples.astype("<f4").tobytes()) == expected
    (page,) = stored.pages(["reading", "epoch"], 0, 35)
    assert digest("".join(message.text for message in page).encode()) == "c93055299707fdd5"
