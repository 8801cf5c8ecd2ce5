import os
from pathlib import Path

import pytest

from scripts.system_tools import find_mosquitto
from tests.monitor.link.linked import Ward
from tests.serving import IDOS


@pytest.fixture(autouse=True)
def _passwords(monkeypatch):
    monkeypatch.setenv(
        "PATH",
        os.pathsep.join(
            [str(Path(IDOS).parent), os.environ["PATH"], str(Path(find_mosquitto()).parent)]
        ),
    )
    monkeypatch.setenv("WARD_PASSWORD", "ward secret")
    monkeypatch.setenv("RESEARCH_PASSWORD", "research secret")
    monkeypatch.setenv("IDOS_MQTT_PASSWORD", "ward secret")


@pytest.fixture
def ward(run, tmp_path):
    return Ward(run, tmp_path)
