"""Amplifiers that send 32 samples eight times a second, each at a phase of its own."""

import asyncio
import os
import pty
import random
import secrets
import select
import socket
import time
import tty
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.reference import Floats
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.hardware.protocols.micromed_packets import HEADER
from idos.hardware.protocols.serial_frames import description_frame, sample_frames
from idos.hardware.simulator.patient import CHANNELS, RATE, SimulatedPatient
from idos.hardware.simulator.stages import parse_stages

BLOCK = 32
PER_SECOND = RATE // BLOCK
_LOOP_SECONDS = 600
_LSL_ON_LOOPBACK = Path(__file__).parents[2] / "tests/lsl_loopback.cfg"


@cache
def signal(stage: str) -> Floats:
    patient = SimulatedPatient(1, parse_stages(f"{stage}:99"), seconds=_LOOP_SECONDS)
    return np.vstack(list(map(np.hstack, zip(*patient.pieces(), strict=True))))


@cache
def _blocks(stage: str) -> list[Floats]:
    return np.split(signal(stage), _LOOP_SECONDS * PER_SECOND, axis=1)


@cache
def _packets(stage: str) -> list[bytes]:
    return [micromed_samples(block) for block in _blocks(stage)]


class Amplifier(ABC):
    """Even beds are awake and odd ones in deep sleep, so that a wrong state can be told."""

    source: str
    """What a bed is given to read it."""

    def __init__(self, number: int, history_s: int) -> None:
        self.name = str(number)
        self.stage = "N3" if number % 2 else "W"
        self.sent: list[float] = []
        """When each block was handed to the link."""
        self.stalled_until = 0.0
        """Blocks are kept back until then, and then sent all at once."""
        self.flooding = self.hang_up = False
        self._blocks = _blocks(self.stage)
        self._history = history_s * PER_SECOND
        self._phase = random.Random(number).random()

    @abstractmethod
    async def run(self) -> None: ...

    async def _send(self, write: Callable[[range], Awaitable[None]]) -> None:
        """`write` takes the numbers of the blocks to send."""
        await asyncio.sleep(self._phase)
        count, due = max(1, self._history - len(self.sent)), time.monotonic()
        self.hang_up = False
        while not self.hang_up:
            self.sent += [time.monotonic()] * count
            await write(range(len(self.sent) - count, len(self.sent)))
            due = time.monotonic() if self.flooding else due + 1 / PER_SECOND
            await asyncio.sleep(
                0 if self.flooding else max(due, self.stalled_until) - time.monotonic()
            )
            count = 100 if self.flooding else 1

    def _block(self, number: int) -> Floats:
        return self._blocks[number % len(self._blocks)]


class MicromedAmplifier(Amplifier):
    def __init__(self, number: int, history_s: int, port: int) -> None:
        super().__init__(number, history_s)
        self.source, self._port = f"micromed:127.0.0.1:{port}", port
        self._packets = _packets(self.stage)

    async def run(self) -> None:
        while True:
            with suppress(OSError, RuntimeError):
                await self._call()
            await asyncio.sleep(0.2)

    async def _call(self) -> None:
        _, link = await asyncio.open_connection("127.0.0.1", self._port)
        # A larger buffer would hold hours of signal after a flood.
        link.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 18)

        async def write(numbers: range) -> None:
            link.write(b"".join(self._packets[n % len(self._packets)] for n in numbers))
            await link.drain()

        try:
            link.write(micromed_packet(HEADER, micromed_header(CHANNELS)))
            await self._send(write)
        finally:
            link.close()


class LslAmplifier(Amplifier):
    def __init__(self, number: int, history_s: int) -> None:
        super().__init__(number, history_s)
        # The programs that the rig starts inherit this too.
        os.environ["LSLAPICFG"] = str(_LSL_ON_LOOPBACK)
        self.stream = f"ward-{secrets.token_hex(4)}"
        self.source = f"lsl:{self.stream}"

    async def run(self) -> None:
        import pylsl

        info = pylsl.StreamInfo(self.stream, "EEG", 3, RATE, pylsl.cf_float32, self.stream)
        info.set_channel_labels([channel.label for channel in CHANNELS])
        info.set_channel_types(["eeg", "eeg", "ecg"])
        info.set_channel_units("microvolts")
        outlet = pylsl.StreamOutlet(info, max_buffered=900)
        while not outlet.have_consumers():  # noqa: ASYNC110 - liblsl has nothing to await
            await asyncio.sleep(0.1)
        origin = pylsl.local_clock()

        async def write(numbers: range) -> None:
            rows = np.hstack([self._block(n) for n in numbers])
            stamp = origin + numbers.stop / PER_SECOND
            outlet.push_chunk(np.ascontiguousarray(rows.T, np.float32), stamp)

        await self._send(write)


class SerialAmplifier(Amplifier):
    def __init__(self, number: int, history_s: int) -> None:
        super().__init__(number, history_s)
        self._cable, port = pty.openpty()
        tty.setraw(port)
        self.source = f"serial:{os.ttyname(port)}"
        os.close(port)
        os.set_blocking(self._cable, False)

    async def run(self) -> None:
        try:
            hung_up = select.poll()
            hung_up.register(self._cable, select.POLLHUP)
            while hung_up.poll(0):  # noqa: ASYNC110 - a pty gives no event when it is opened
                await asyncio.sleep(0.1)
            await asyncio.sleep(1)  # the reader empties the port after opening it
            await self._send(self._write)
        finally:
            os.close(self._cable)

    async def _write(self, numbers: range) -> None:
        frames = [] if numbers.start % PER_SECOND else [description_frame(CHANNELS)]
        frames += [frame for n in numbers for frame in sample_frames(n * BLOCK, self._block(n))]
        data = memoryview(b"".join(frames))
        while data:
            try:
                data = data[os.write(self._cable, data) :]
            except BlockingIOError:
                await asyncio.sleep(0.01)
