from dataclasses import replace

import pytest

from idos.hardware.opening import open_source
from idos.monitor.bed.commands import Mark
from tests.monitor.wards import EVENING, DrivenBed
from tests.signals import simulate


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """100 s of sleep with three care events. Change only a copy of it."""
    bed = DrivenBed(
        tmp_path_factory.mktemp("sound"), replace(open_source("sim:").info, start=EVENING)
    )
    eeg, ecg = simulate(100, "N3:9")
    for first in range(0, 100 * 256, 5 * 256):
        bed.feed(eeg[:, first : first + 5 * 256], ecg[first : first + 5 * 256])
        if first in (5 * 256, 30 * 256, 60 * 256):
            bed.do(Mark(kind="turning"))
    return bed.close()
