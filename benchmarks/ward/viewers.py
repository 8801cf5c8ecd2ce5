"""Websocket clients that take what the bedside page takes, and note what came when."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from pydantic_core import from_json
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from benchmarks.ward.amplifiers import BLOCK, PER_SECOND, Amplifier


class Viewer:
    def __init__(self, amplifier: Amplifier, port: int) -> None:
        self.amplifier = amplifier
        self.url = f"ws://127.0.0.1:{port}/api/v1/beds/{amplifier.name}/stream"
        self.url += "?topics=reading,waveform,bed&missing=false"
        self.readings: dict[int, str] = {}
        self.bed: dict[str, Any] = {}
        self.seq, self.has_traces = 0, False
        self._interrupted = False
        """Whether the bed has stopped running since the last reading of a signal."""
        self.reset()

    @property
    def is_live(self) -> bool:
        return bool(self.seq) and self.bed.get("status") == "running"

    def reset(self) -> None:
        """Count from now on."""
        self.delays: dict[str, list[float]] = {"reading": [], "waveform": []}
        self.gaps = self.waveform_gaps = self.connections = self.wrong = self.missing = 0
        self.measured = 0
        """The readings of a signal that came while the bed was running."""
        self.statuses: set[str] = set()
        self.alarms: set[str] = set()

    async def run(self) -> None:
        while True:
            with suppress(OSError, WebSocketException):
                since = f"&since={self.seq}" if self.seq else ""
                async with connect(self.url + since, proxy=None, max_queue=None) as stream:
                    self.connections += 1
                    self._next: dict[str, int] = {}
                    async for text in stream:
                        self._take(str(text), from_json(text), time.monotonic())
            self.bed, self.has_traces, self._interrupted = {}, False, True
            await asyncio.sleep(0.5)

    def _take(self, text: str, message: dict[str, Any], now: float) -> None:
        if message["type"] == "bed":
            self.bed = message
            if message["status"] != "running":
                self._next = {}  # waveforms are live only
                self._interrupted = True
            self.statuses.add(message["status"])
            self.alarms.update(alarm["code"] for alarm in message["alarms"])
        elif message["type"] == "waveform":
            index, end = message["index"], message["index"] + len(message["samples"])
            self.waveform_gaps += index != self._next.get(message["channel"], index)
            self._next[message["channel"]], self.has_traces = end, True
            self._arrived("waveform", index // BLOCK, now)
        elif message["type"] == "reading":
            self._count(message)
            self.seq = message["seq"]
            self.readings[self.seq] = text
            awake = self.amplifier.stage == "W"
            self.wrong += message.get("state") in (("sleep", "deep") if awake else ("wake",))
            self._arrived("reading", self.seq * PER_SECOND - 1, now)

    def _count(self, reading: dict[str, Any]) -> None:
        skipped = reading["seq"] - self.seq - 1 if self.seq else 0
        after_outage = reading["seq"] > len(self.amplifier.sent) // PER_SECOND
        if skipped > 0 and self._interrupted and after_outage:
            self.missing += skipped  # the server leaves out the readings of an outage
        else:
            self.gaps += skipped != 0
        if reading.get("quality_code") == "missing":
            self.missing += 1
        elif self.bed.get("status") == "running":
            self.measured += 1
            self._interrupted = False

    def _arrived(self, kind: str, block: int, now: float) -> None:
        if block < len(self.amplifier.sent):  # after a gap, the bed's clock is ahead of the count
            self.delays[kind].append(now - self.amplifier.sent[block])
