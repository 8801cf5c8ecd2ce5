from contextlib import ExitStack

import pytest

from tests.monitor.notify.receivers import Receiver


@pytest.fixture
def receiver(monkeypatch):
    """Start a receiver. It is stopped after the test."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")  # Apprise would use the machine's proxy
    with ExitStack() as stack:
        yield lambda *answer: stack.enter_context(Receiver(*answer))
