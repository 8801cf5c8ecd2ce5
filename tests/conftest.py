import gc
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks import recordings
from benchmarks.ward.preloading import hangable_disk
from tests.serving import Server, start

os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    try:
        return recordings.folder()
    except FileNotFoundError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(autouse=True)
def _own_data_folder(monkeypatch, tmp_path):
    """No test may touch the recordings or accounts of whoever runs it."""
    monkeypatch.setenv("IDOS_DATA_DIR", str(tmp_path / "default"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def run():
    """Start a command in the background. It is killed after the test."""
    with ExitStack() as stack:

        def run(*command, env=None, **options):
            if options:
                process = subprocess.Popen([*map(str, command)], env=env, **options)
                stack.enter_context(process)
            else:
                process = start(command, env or os.environ, {})
                stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield run


@pytest.fixture
def serve():
    """Start `idos serve` with these beds. It is stopped after the test."""
    with ExitStack() as stack:
        yield lambda *beds, **options: stack.enter_context(Server(*beds, **options))


@pytest.fixture
def hung_disk():
    """An environment for programs, and a function that makes a path hang for them."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("it needs Linux and a C compiler")
    with hangable_disk() as control:
        yield control


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the tests import stays to the end, so the garbage collector need not go through it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(10_000)
        gc.enable()


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left alone with one at the end."""
    first = (
        *("test_mqtt", "test_lsl", "test_alarms", "test_links", "test_outages", "test_bedside"),
        *("test_layout", "test_limits", "test_releases", "test_survival", "test_hung_disk"),
        *("test_care", "test_ward", "test_review", "test_docs", "test_with_yasa", "test_stages"),
        *("test_stream", "test_subscribe", "test_controls", "test_scoring", "test_damage"),
    )
    items.sort(key=lambda item: (*first, item.path.stem).index(item.path.stem))


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """A stored recording. Change only a copy of it."""
    from tests.monitor.storage.files import with_care_events

    return with_care_events(tmp_path_factory.mktemp("sound"))


@pytest.fixture
def cheap_passwords():
    """Accounts that are made in this process get a hash that is quick to make and to check."""
    from tests.server.staffed_ward import cheap_hashing

    with cheap_hashing():
        yield
