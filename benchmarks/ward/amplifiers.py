"""Micromed amplifiers that send 32 samples eight times a second, each at a phase of its own."""

import asyncio
import random
import socket
import time
from contextlib import suppress
from functools import cache

import numpy as np

from benchmarks.reference import Floats
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.hardware.protocols.micromed_packets import HEADER
from idos.hardware.simulator.patient import CHANNELS, RATE, SimulatedPatient
from idos.hardware.simulator.stages import parse_stages

BLOCK = 32
PER_SECOND = RATE // BLOCK
_LOOP_SECONDS = 600


@cache
def signal(stage: str) -> Floats:
    patient = SimulatedPatient(1, parse_stages(f"{stage}:99"), seconds=_LOOP_SECONDS)
    return np.vstack(list(map(np.hstack, zip(*patient.pieces(), strict=True))))


@cache
def _packets(stage: str) -> list[bytes]:
    blocks = np.split(signal(stage), _LOOP_SECONDS * PER_SECOND, axis=1)
    return [micromed_samples(block) for block in blocks]


class Amplifier:
    """Even beds are awake and odd ones in deep sleep, so that a wrong state can be told."""

    def __init__(self, number: int, port: int, history_s: int) -> None:
        self.name, self.port = str(number), port
        self.stage = "N3" if number % 2 else "W"
        self.sent: list[float] = []
        """When each block was handed to the socket."""
        self.stalled_until = 0.0
        """Blocks are kept back until then, and then sent all at once."""
        self.flooding = self.hang_up = False
        self._packets = _packets(self.stage)
        self._history = history_s * PER_SECOND
        self._phase = random.Random(number).random()

    async def run(self) -> None:
        while True:
            with suppress(OSError, RuntimeError):
                _, link = await asyncio.open_connection("127.0.0.1", self.port)
                # Or a flood would leave hours of signal waiting in the system's buffers.
                link.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 18
                )
                try:
                    await self._send(link)
                finally:
                    link.close()
            await asyncio.sleep(0.2)

    async def _send(self, link: asyncio.StreamWriter) -> None:
        link.write(micromed_packet(HEADER, micromed_header(CHANNELS)))
        self._write(link, max(0, self._history - len(self.sent)))
        due = time.monotonic() + self._phase
        self.hang_up = False
        while not self.hang_up:
            await asyncio.sleep(
                0 if self.flooding else max(due, self.stalled_until) - time.monotonic()
            )
            self._write(link, 100 if self.flooding else 1)
            await link.drain()
            due = time.monotonic() if self.flooding else due + 1 / PER_SECOND

    def _write(self, link: asyncio.StreamWriter, blocks: int) -> None:
        numbers = range(len(self.sent), len(self.sent) + blocks)
        self.sent += [time.monotonic()] * blocks
        link.write(b"".join(self._packets[n % len(self._packets)] for n in numbers))
