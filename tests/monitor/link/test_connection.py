import asyncio

from idos.monitor.link.broker import parse_broker
from idos.monitor.link.connection import Connection
from tests.monitor.link.linked import Ward
from tests.serving import PATIENCE


class AsOnWindows(asyncio.SelectorEventLoop):
    def add_reader(self, *_):
        raise NotImplementedError

    add_writer = add_reader


def test_the_link_works_on_a_loop_that_cannot_watch_sockets(ward):
    async def echo():
        received = asyncio.Queue()
        link = Connection(lambda message: received.put_nowait(message.payload), None)
        await link.open(parse_broker(ward.url))
        link.subscribe([("idos/a", 1)])
        link.publish("idos/a", bytes(8 << 20), 1)
        await link.drained()
        payload = await asyncio.wait_for(received.get(), PATIENCE)
        link.close()
        return len(payload)

    with asyncio.Runner(loop_factory=AsOnWindows) as runner:
        assert runner.run(echo()) == 8 << 20


def test_the_brokers_password_may_hold_any_sign(run, tmp_path, monkeypatch):
    password = "a:b %s\\n -c é"
    monkeypatch.setenv("WARD_PASSWORD", password)
    ward = Ward(run, tmp_path)
    tries = (
        ward.client("mosquitto_pub", "-P", each, "-t", "idos/a", "-n") for each in (password, "a")
    )
    assert [each.returncode == 0 for each in tries] == [True, False]
