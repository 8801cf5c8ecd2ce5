"""The real command in a process of its own, for tests that use it from outside."""

import json
import os
import re
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
from websockets.sync.client import connect

from tests.forking import Forked, can_fork

IDOS = str(Path(sys.executable).with_name("idos"))
PATIENCE = 60
_NO_AUTHORITY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # each client would load all public ones


class Patched(str):
    """In place of IDOS in a command: `idos`, after this Python code has run in its process."""


WITH_FORKED_WORKERS = Patched("""
import multiprocessing
from idos.analysis import pool
pool.get_context = lambda _: multiprocessing.get_context("fork")
""")
"""Its workers need not import everything again. test_analyze and the tutorial start them afresh."""


def start(command, environment, streams):
    """`streams` has the path of a file for standard input (0), output (1) or errors (2)."""
    if command[0] == IDOS and can_fork(environment):
        return Forked(command[1:], environment, streams)
    if isinstance(command[0], Patched):
        return Forked(command[1:], environment, streams, command[0])
    names = "stdin", "stdout", "stderr"
    with ExitStack() as stack:
        files = {
            names[n]: stack.enter_context(Path(path).open("ab" if n else "rb"))
            for n, path in streams.items()
        }
        return subprocess.Popen([*map(str, command)], env=environment, **files)


def idos(*arguments, typed="", program=IDOS):
    with tempfile.TemporaryDirectory() as folder:
        streams = {number: Path(folder, str(number)) for number in range(3)}
        for number, path in streams.items():
            path.write_text("" if number else typed)
        process = start([program, *arguments], os.environ, streams)
        try:
            code = process.wait(200)
        finally:
            process.kill()
        return subprocess.CompletedProcess(
            arguments, code, streams[1].read_text(), streams[2].read_text()
        )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(check, patience=PATIENCE):
    """The first true result of `check`. The limit only ends a test that has failed.

    Asking takes processor time from what is awaited, so it asks less often in a long wait.
    """
    began = time.monotonic()
    while not (result := check()):
        waited = time.monotonic() - began
        assert waited < patience, "the condition never came true"
        time.sleep(min(0.05 + waited / 10, 0.25))
    return result


def messages(stream, kind=None):
    while True:
        message = json.loads(stream.recv(PATIENCE))
        if kind in (None, message["type"]):
            yield message


class Server:
    def __init__(
        self,
        *beds,
        port=0,
        zone="UTC",
        folder=None,
        options=(),
        verify=_NO_AUTHORITY,
        program=(IDOS,),
        environment=os.environ,
    ):
        self._environment = environment
        self._command = [*program, "serve", "--port", str(port), *(f"--bed={bed}" for bed in beds)]
        self._command += map(str, options)
        self._zone, self.folder, self._verify = zone, folder, verify

    def __enter__(self):
        self._scratch = tempfile.TemporaryDirectory()
        self.folder = self.folder or Path(self._scratch.name)
        self._command += ["--data-dir", str(self.folder)]
        self._log = tempfile.NamedTemporaryFile("a")
        streams = dict.fromkeys((1, 2), self._log.name)
        self.process = start(self._command, {**self._environment, "TZ": self._zone}, streams)
        try:
            match = eventually(self._address, 4 * PATIENCE)  # it may have hours to simulate
        except BaseException:
            self.__exit__()
            raise
        self.url, self.port = match[0], int(match[1])
        self.http = httpx.Client(
            base_url=self.url, timeout=PATIENCE, trust_env=False, verify=self._verify
        )
        return self

    def __exit__(self, *_):
        if hasattr(self, "http"):
            self.http.close()
        self.kill()
        self._log.close()
        self._scratch.cleanup()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _address(self):
        assert self.process.poll() is None, self.log
        return re.search(r"https?://127\.0\.0\.1:(\d+)", self.log)

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def get(self, path):
        return self.http.get(f"/api/v1/{path}").raise_for_status().json()

    def send(self, method, path, body=None):
        response = self.http.request(method, f"/api/v1/{path}", json=body).raise_for_status()
        return response.json() if response.content else None

    def stored(self, path):
        return self.get(f"recordings/{self.bed()['recording']}/{path}")

    def alarms(self):
        """By code. A machine that runs tests may well have a nearly full disk."""
        return {a["code"]: a for a in self.get("alarms") if "storage_low" not in a["code"]}

    def is_running(self, name="1"):
        return self.bed(name)["status"] == "running"

    def reaches(self, t):
        eventually(lambda: (self.bed()["latest"] or {"t": 0})["t"] >= t)

    def bed(self, name="1"):
        unknown = {"status": None, "latest": None}
        return next((bed for bed in self.get("beds") if bed["name"] == name), unknown)

    def stream_url(self, query="", bed="1"):
        return f"ws://127.0.0.1:{self.port}/api/v1/beds/{bed}/stream?{query}"

    def stream(self, query="", bed="1", **options):
        return connect(self.stream_url(query, bed), proxy=None, close_timeout=0.2, **options)
