import pytest

from tests.monitor.storage.files import of_a_trial


@pytest.fixture(scope="session")
def trial(tmp_path_factory):
    """A stored recording. Change only a copy of it."""
    return of_a_trial(tmp_path_factory.mktemp("trial"))
