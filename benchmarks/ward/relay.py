"""The floor: messages of the same size and number, passed on with no processing and no store.

Usage: relay.py WEB_PORT BROKER_PORT AMPLIFIER_PORT... A port of 0 leaves that part out.
"""

import asyncio
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import uvloop
from paho.mqtt.client import MQTTMessage
from websockets.asyncio.server import ServerConnection, broadcast, serve

from idos.hardware.protocols.micromed_packets import HEAD, SAMPLES
from idos.monitor.link.broker import Broker
from idos.monitor.link.connection import Connection, LinkError

_SAMPLES = ",".join(["-12.34"] * 32)
_viewers: defaultdict[str, set[ServerConnection]] = defaultdict(set)


async def _view(connection: ServerConnection) -> None:
    assert connection.request
    viewers = _viewers[connection.request.path.split("/")[4]]
    viewers.add(connection)
    await connection.send('{"type":"bed","status":"running","alarms":[]}')
    await connection.wait_closed()
    viewers.remove(connection)


def _show(bed: str, text: str) -> None:
    broadcast(_viewers[bed], text)


async def _take(send: Callable[[str], None], reader: asyncio.StreamReader, _: object) -> None:
    blocks = 0
    while True:
        _, kind, size = HEAD.unpack(await reader.readexactly(HEAD.size))
        await reader.readexactly(size)
        if kind != SAMPLES:
            continue
        for channel in ("eeg", "ecg"):
            head = f'"type":"waveform","channel":"{channel}","index":{32 * blocks}'
            send(f'{{{head},"rest":"{"x" * 90}","samples":[{_SAMPLES}]}}')
        blocks += 1
        if blocks % 8 == 0:
            send(f'{{"type":"reading","seq":{blocks // 8},"rest":"{"x" * 950}"}}')


async def _link(port: int, received: Callable[[MQTTMessage], None]) -> Connection:
    while True:
        with suppress(LinkError):
            link = Connection(received, None)
            await link.open(Broker("127.0.0.1", port, None, None, None))
            return link
        await asyncio.sleep(0.1)


async def main(web: int, broker: int, *ports: int) -> None:
    links = []
    for number, port in enumerate(ports):
        send = partial(_show, str(number))
        if broker:
            links.append(await _link(broker, print))
            send = partial(links[-1].publish, str(number), qos=0)
        await asyncio.start_server(partial(_take, send), "127.0.0.1", port)
    if web:
        await serve(_view, "127.0.0.1", web, compression=None)
    if web and broker:
        links.append(await _link(broker, lambda got: _show(got.topic, got.payload.decode())))
        links[-1].subscribe([("+", 0)])
    await asyncio.gather(asyncio.Event().wait(), *(link.keep_alive() for link in links))


if __name__ == "__main__":
    uvloop.run(main(*map(int, sys.argv[1:])))
