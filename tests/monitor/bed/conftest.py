import pytest

from tests.monitor.bed.world import World


@pytest.fixture
def world(tmp_path, monkeypatch):
    yield (world := World(tmp_path / "data", monkeypatch))
    world.stop()
