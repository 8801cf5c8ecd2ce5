"""A bed on a real event loop, with sources and parts that misbehave."""

import asyncio
import json
import threading
from contextlib import asynccontextmanager
from dataclasses import replace

import httpx
import pytest

from idos.dsp.resumed import ResumedProcessor
from idos.hardware.core.source import Block
from idos.hardware.opening import open_source
from idos.monitor.bed import local, source_state
from idos.monitor.bed.core import BedCore
from idos.monitor.bed.events import Tick
from idos.monitor.bed.local import LocalBed
from idos.monitor.config import RecordingDefaults
from idos.monitor.runtime import bus, supervisor
from idos.monitor.runtime.ward import RunningWard
from idos.monitor.storage.archive import Archive
from idos.server.app import create_app
from idos.server.auth.accounts import Accounts
from idos.server.auth.cached_accounts import CachedAccounts
from idos.server.context import ServerContext
from tests.monitor.wards import ZONE
from tests.serving import PATIENCE
from tests.signals import simulate


@pytest.fixture(autouse=True)
def _quicker(monkeypatch):
    monkeypatch.setattr(bus, "HEARTBEAT_SECONDS", 0.04)
    monkeypatch.setattr(supervisor, "FIRST_WAIT_SECONDS", 0.1)


@asynccontextmanager
async def running(source, folder):
    bed = LocalBed("1", source, Archive(folder), RecordingDefaults(ZONE))
    ward = RunningWard([bed], bed.archive)
    app = create_app(ServerContext(ward, CachedAccounts(Accounts(folder)), ZONE, on_loopback=True))
    http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
    async with asyncio.timeout(PATIENCE), ward.running(), http:
        yield bed, http


async def until(bed, check):
    with bed.bus.subscribe(["bed"]) as changes:
        while not check(bed.describe()):
            await changes.next()


def codes(described):
    return {alarm.code for alarm in described.alarms}


class Hanging:
    """A source that gives two seconds and then nothing."""

    def __init__(self):
        self._source = open_source("sim:?speed=inf&duration=2")
        self.info = replace(self._source.info, speed=1)

    def blocks(self, stop, skip=0):
        yield from self._source.blocks(stop)
        stop.wait()


def fail_while(monkeypatch, owner, name, condition):
    real = getattr(owner, name)

    def perhaps(*arguments):
        if condition(*arguments):
            raise OSError("input/output error")
        return real(*arguments)

    monkeypatch.setattr(owner, name, perhaps)


def test_a_source_that_hangs_raises_an_alarm_and_suspends_the_others(monkeypatch, tmp_path):
    """Also after errors in the watchdog itself, and in the look at the disk."""
    monkeypatch.setattr(source_state, "STALLED_SECONDS", 0.5)
    ticks, looks = iter([True]), iter([True])
    fail_while(
        monkeypatch, BedCore, "step", lambda _, e, __: type(e) is Tick and next(ticks, False)
    )
    fail_while(monkeypatch, Archive, "look_at_disk", lambda _: next(looks, False))

    async def scenario():
        async with running(Hanging(), tmp_path) as (bed, _):
            wanted = {"no_data", "bed_failed", "monitor_fault"}
            await until(bed, lambda b: wanted <= codes(b) and b.seq == 2)
            with bed.bus.subscribe(["heartbeat"]) as beats:
                return bed.describe(), json.loads((await beats.next()).text)

    described, beat = asyncio.run(scenario())
    assert (beat["status"], beat["seq"], len(described.suspended)) == ("stalled", 2, 2)


def test_after_an_error_a_bed_alarms_restarts_and_loses_no_seq(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(supervisor, "STABLE_SECONDS", 1.0)
    broken = []
    fail_while(monkeypatch, ResumedProcessor, "feed", lambda *_: broken)

    async def scenario():
        async with running(open_source("sim:?speed=10&history=60"), tmp_path) as (bed, http):
            assert (await http.get("/readyz")).json() == {"status": "ok", "problems": []}
            await until(bed, lambda b: b.seq > 62)
            broken.append(True)
            await until(bed, lambda b: b.status == "failed" and "bed_failed" in codes(b))
            answer = await http.get("/readyz")
            assert (answer.status_code, answer.json()["problems"]) == (
                503,
                ["the source is restarting"],
            )
            await until(bed, lambda _: caplog.text.count("the source failed") >= 2)
            broken.clear()
            await until(bed, lambda b: b.status == "running" and "bed_failed" not in codes(b))
            assert (await http.get("/readyz")).status_code == 200
            return (await http.get("/api/v1/beds/1/readings")).json()

    readings = asyncio.run(scenario())
    assert [r["seq"] for r in readings] == list(range(1, len(readings) + 1))
    assert [r["quality_code"] == "missing" for r in readings].count(True) >= 1
    assert readings[-1]["quality_code"] != "missing"


class Bursting:
    """A device that begins with five minutes at once."""

    def __init__(self):
        self.info = replace(open_source("sim:").info, device=True)

    def blocks(self, stop, skip=0):
        yield self.info
        yield Block(*simulate(300), 0, 0)
        stop.wait()


def test_a_devices_backlog_is_never_shown_as_the_present(tmp_path):
    async def statuses():
        async with running(Bursting(), tmp_path) as (bed, _):
            seen = set()
            await until(bed, lambda b: b.seq == 300 or seen.add(b.status))
            return seen

    assert {"catching_up"} <= asyncio.run(statuses()) <= {"starting", "catching_up", "stalled"}


def test_the_past_is_read_before_the_source_is_opened(monkeypatch, tmp_path):
    may_read, read_past, opened = threading.Event(), local.read_past, threading.Event()
    monkeypatch.setattr(source_state, "STALLED_SECONDS", 0.01)

    class Watched(Hanging):
        def blocks(self, stop, skip=0):
            opened.set()
            yield from super().blocks(stop)

    async def scenario():
        async with running(Hanging(), tmp_path) as (bed, _):
            await until(bed, lambda b: b.seq == 2)
        monkeypatch.setattr(local, "read_past", lambda *its: may_read.wait() and read_past(*its))
        async with running(Watched(), tmp_path) as (bed, _):
            with bed.bus.subscribe(["heartbeat"]) as beats:
                statuses = {json.loads((await beats.next()).text)["status"] for _ in range(3)}
            assert (statuses, opened.is_set()) == ({"starting"}, False)
            may_read.set()
            await until(bed, lambda b: b.seq > 4)

    asyncio.run(scenario())
