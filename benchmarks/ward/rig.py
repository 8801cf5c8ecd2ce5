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

from benchmarks.release import FIRST_RELEASE, first_release
from benchmarks.ward.amplifiers import PER_SECOND, Amplifier
from benchmarks.ward.viewers import Viewer
from scripts.system_tools import find_mosquitto

IDOS = str(Path(sys.executable).with_name("idos"))
Program = Literal["idos", "c062dcf", "bare relay"]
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
        self, folder: Path, data: Path, beds: int, *, mqtt: bool, program: Program, history_s: int
    ) -> None:
        bare = program == "bare relay"
        self.idos = first_release() if program == FIRST_RELEASE else [IDOS]
        self.folder, self.data = folder, data
        self.environment: dict[str, str] | None = None
        self.port, self._broker, *ports = free_ports(2 + beds)
        self.amplifiers = [
            # Beds do not end their epochs together.
            Amplifier(n, port, (history_s + n % 30) * (not bare))
            for n, port in enumerate(ports)
        ]
        self.viewers = [Viewer(each, self.port) for each in self.amplifiers for _ in range(2)]
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.commands = self._bare(mqtt) if bare else self._ours(mqtt)
        if mqtt:
            settings = f"listener {self._broker} 127.0.0.1\nuser {getpass.getuser()}\n"
            (folder / "broker.conf").write_text(
                f"{settings}allow_anonymous true\nset_tcp_nodelay true\n"
            )
            broker = [find_mosquitto(), "-c", folder / "broker.conf"]
            self.commands = {"broker": broker, **self.commands}

    def _ours(self, mqtt: bool) -> dict[str, list[object]]:
        beds = [f"--bed={a.name}=micromed:127.0.0.1:{a.port}" for a in self.amplifiers]
        serve = [*self.idos, "serve", "--port", self.port, "--data-dir", self.data / "server"]
        if not mqtt:
            return {"server": [*serve, *beds]}
        link = ["--mqtt", f"mqtt://127.0.0.1:{self._broker}"]
        acquire = [*self.idos, "acquire", "--data-dir", self.data / "daemon"]
        return {"server": [*serve, *link], "daemon": [*acquire, *beds, *link]}

    def _bare(self, mqtt: bool) -> dict[str, list[object]]:
        relay = [sys.executable, "-m", "benchmarks.ward.relay"]
        ports = [amplifier.port for amplifier in self.amplifiers]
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
    mqtt: bool = False,
    program: Program = "idos",
    history_s: int = HISTORY_SECONDS,
    taken: int | None = None,
    data: Path | None = None,
    environment: dict[str, str] | None = None,
) -> AsyncIterator[Rig]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        rig = Rig(
            Path(scratch),
            data or Path(scratch),
            beds,
            mqtt=mqtt,
            program=program,
            history_s=history_s,
        )
        rig.environment = environment
        if taken:
            rig.take_only(taken)
        for name in rig.commands:
            rig.start(name)
            stack.callback(rig.kill, name)
        tasks = [asyncio.create_task(part.run()) for part in (*rig.amplifiers, *rig.viewers)]
        try:
            yield rig
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=2)
