"""Starting and stopping the parts of a ward."""

import asyncio
import getpass
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from typing import Literal

import numpy as np

from benchmarks.release import PREVIOUS_RELEASE, release
from benchmarks.ward.amplifiers import (
    PER_SECOND,
    Amplifier,
    LslAmplifier,
    MicromedAmplifier,
    SerialAmplifier,
)
from benchmarks.ward.viewers import Viewer
from scripts.system_tools import find_mosquitto

IDOS = str(Path(sys.executable).with_name("idos"))
Program = Literal["idos", "e9ebcf6", "bare relay", "MNE-LSL script"]
Link = Literal["micromed", "lsl", "serial"]
HISTORY_SECONDS = 330
"""Sent at once at the start, so that every window is full and LF/HF is being computed."""


def free_ports(count: int) -> list[int]:
    """Below the ports that the system hands to clients, so that none is taken meanwhile."""
    ports = []
    for port in range(20000, 30000):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)):
                ports.append(port)
        if len(ports) == count:
            return ports
    raise OSError("there are too few free ports")


async def until(check: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not check():
        if time.monotonic() > deadline:
            return False
        await asyncio.sleep(0.1)
    return True


class Rig:
    def __init__(
        self,
        folder: Path,
        data: Path,
        links: list[Link],
        *,
        mqtt: bool,
        program: Program,
        history_s: int,
    ) -> None:
        """`links` has one entry for each bed."""
        ours = program in ("idos", PREVIOUS_RELEASE)
        self.idos = release(program) if program == PREVIOUS_RELEASE else [IDOS]
        self.folder, self.data = folder, data
        self.environment: dict[str, str] | None = None
        self.port, self._broker, *self._ports = free_ports(2 + len(links))
        self.amplifiers = [
            # The histories differ, so that beds do not end their epochs together.
            self._amplifier(link, n, (history_s + n % 30) * ours)
            for n, link in enumerate(links)
        ]
        self.viewers = [Viewer(each, self.port) for each in self.amplifiers for _ in range(2)]
        self.viewing: list[asyncio.Task[None]] = []
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.commands: dict[str, list[object]] = self._ours(mqtt) if ours else self._bare(mqtt)
        if program == "MNE-LSL script":
            streams = [each.source.removeprefix("lsl:") for each in self.amplifiers]
            script: list[object] = [sys.executable, "-m", "benchmarks.ward.mne_script", *streams]
            self.commands, self.viewers = {"server": script}, []
        if mqtt:
            settings = f"listener {self._broker} 127.0.0.1\nuser {getpass.getuser()}\n"
            (folder / "broker.conf").write_text(
                f"{settings}allow_anonymous true\nset_tcp_nodelay true\n"
            )
            broker = [find_mosquitto(), "-c", folder / "broker.conf"]
            self.commands = {"broker": broker, **self.commands}

    def _amplifier(self, link: Link, number: int, history_s: int) -> Amplifier:
        if link == "micromed":
            return MicromedAmplifier(number, history_s, self._ports[number])
        return (LslAmplifier if link == "lsl" else SerialAmplifier)(number, history_s)

    def _ours(self, mqtt: bool) -> dict[str, list[object]]:
        beds = [f"--bed={a.name}={a.source}" for a in self.amplifiers]
        serve = [*self.idos, "serve", "--port", self.port, "--data-dir", self.data / "server"]
        if not mqtt:
            return {"server": [*serve, *beds]}
        link = ["--mqtt", f"mqtt://127.0.0.1:{self._broker}"]
        acquire = [*self.idos, "acquire", "--data-dir", self.data / "daemon"]
        return {"server": [*serve, *link], "daemon": [*acquire, *beds, *link]}

    def _bare(self, mqtt: bool) -> dict[str, list[object]]:
        relay = [sys.executable, "-m", "benchmarks.ward.relay"]
        ports = self._ports
        if not mqtt:
            return {"server": [*relay, self.port, 0, *ports]}
        return {
            "server": [*relay, self.port, self._broker],
            "daemon": [*relay, 0, self._broker, *ports],
        }

    def take_only(self, count: int) -> None:
        """The server and its viewers get the first beds, and the broker carries all."""
        names = ",".join(amplifier.name for amplifier in self.amplifiers[:count])
        self.commands["server"] += ["--remote-bed", names]
        del self.viewers[2 * count :]

    def add_second_server(self) -> None:
        """It takes half of the beds, with their viewers."""
        command, half = self.commands["server"], len(self.amplifiers) // 2
        theirs = self.amplifiers[half:]
        self.commands["server"] = command[: -len(theirs)]
        # Without MQTT the broker's port is free.
        serve = [*self.idos, "serve", "--port", self._broker, "--data-dir", self.data / "second"]
        self.commands["second server"] = [*serve, *command[-len(theirs) :]]
        self.viewers[2 * half :] = [Viewer(each, self._broker) for each in theirs for _ in range(2)]

    def dismiss_viewers(self) -> None:
        for task in self.viewing:
            task.cancel()

    def start(self, name: str) -> None:
        with (self.folder / f"{name}.log").open("ab") as log:
            command = list(map(str, self.commands[name]))
            self.processes[name] = subprocess.Popen(
                command, stdout=log, stderr=log, env=self.environment if name != "broker" else None
            )

    def kill(self, name: str) -> None:
        self.processes[name].kill()
        self.processes[name].wait()

    def is_live(self) -> bool:
        return all(viewer.is_live for viewer in self.viewers)

    def is_level(self) -> bool:
        """Whether every viewer has the reading of what was sent a moment ago."""
        return self.is_live() and all(
            viewer.seq >= len(viewer.amplifier.sent) // PER_SECOND - 1 for viewer in self.viewers
        )

    def reset(self) -> None:
        for viewer in self.viewers:
            viewer.reset()


def delays_ms(viewers: list[Viewer], kind: str, percentile: float) -> float:
    delays = [delay for viewer in viewers for delay in viewer.delays[kind]]
    return 1e3 * float(np.percentile(delays, percentile)) if delays else np.inf


@asynccontextmanager
async def running(
    beds: int,
    *,
    links: tuple[Link, ...] = ("micromed",),
    mqtt: bool = False,
    program: Program = "idos",
    history_s: int = HISTORY_SECONDS,
    taken: int | None = None,
    two_servers: bool = False,
    data: Path | None = None,
    environment: dict[str, str] | None = None,
) -> AsyncIterator[Rig]:
    """The beds are divided evenly between the `links`."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        rig = Rig(
            Path(scratch),
            data or Path(scratch),
            [links[n * len(links) // beds] for n in range(beds)],
            mqtt=mqtt,
            program=program,
            history_s=history_s,
        )
        rig.environment = environment
        if taken:
            rig.take_only(taken)
        if two_servers:
            rig.add_second_server()
        for name in rig.commands:
            rig.start(name)
            stack.callback(rig.kill, name)
        rig.viewing = [asyncio.create_task(viewer.run()) for viewer in rig.viewers]
        tasks = [*rig.viewing, *(asyncio.create_task(each.run()) for each in rig.amplifiers)]
        try:
            yield rig
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=2)
