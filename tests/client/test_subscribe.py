import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import islice
from pathlib import Path

import pytest

from idos.client import ReadingMessage, subscribe
from tests.server.staffed_ward import StaffedWard
from tests.serving import PATIENCE, eventually, free_port

SOURCE = "1=sim:?speed=20"
EXAMPLE = Path(__file__).parents[2] / "examples/closed_loop.py"


def test_both_kinds_go_on_after_a_restart_with_no_gap_or_repeat(serve, tmp_path):
    plain, awaited, wanted = [], [], [10**9]

    def follow():
        for reading in subscribe(first.url, "1"):
            plain.append(reading)
            if reading.seq >= wanted[0]:
                return

    async def follow_async():
        async for reading in subscribe(first.url, "1", since=0):
            awaited.append(reading)
            if reading.seq >= wanted[0]:
                return

    first = serve(SOURCE, port=free_port(), folder=tmp_path)
    with ThreadPoolExecutor() as pool:
        followers = [pool.submit(follow), pool.submit(asyncio.run, follow_async())]
        eventually(lambda: plain and awaited)
        first.kill()
        second = serve(SOURCE, port=first.port, folder=tmp_path)
        eventually(second.is_running)
        wanted[0] = second.bed()["seq"] + 40
        for follower in followers:
            follower.result(PATIENCE)
    assert [r.seq for r in awaited] == list(range(1, len(awaited) + 1))
    assert [r.seq for r in plain] == list(range(plain[0].seq, plain[-1].seq + 1))
    assert (type(plain[0]), type(plain[0].time)) == (ReadingMessage, datetime)


@pytest.fixture(scope="module")
def ward():
    asleep = "2=sim:?stages=W:2,N3:600&start=2026-01-05T23:00&history=300&speed=60"
    with StaffedWard(SOURCE, asleep) as server:
        yield server


def test_the_closed_loop_example_acts_once_after_five_minutes_of_deep_sleep(ward, run):
    environment = os.environ | {"IDOS_TOKEN": ward.token("markers token")}
    example = run(
        sys.executable, EXAMPLE, ward.url, "2", env=environment, stdout=subprocess.PIPE, text=True
    )
    assert example.stdout.readline() == "tone\n"
    path = f"recordings/{ward.bed('2')['recording']}"
    (marker,) = eventually(lambda: ward.get(f"{path}/events"))
    assert (marker["kind"], marker["text"], marker["user"]) == ("marker", "tone", "markers token")
    eventually(lambda: ward.bed("2")["seq"] > marker["t"] + 30)
    (reading,) = ward.get(f"{path}/readings?from={marker['t'] + 1}&to={marker['t'] + 1}")
    assert (reading["state"], reading["state_s"] >= 300) == ("deep", True)
    assert ward.get(f"{path}/events") == [marker]


def test_a_wrong_address_bed_or_token_is_an_error_at_once(ward):
    token = ward.token("researcher")
    assert next(iter(subscribe(ward.url, "1", token=token))).bed == "1"
    for subscription, of_stream, of_marker in (
        (subscribe(f"http://127.0.0.1:{free_port()}", "1"), ConnectionError, ConnectionError),
        (subscribe(ward.url, "9", token=ward.token("markers token")), LookupError, ValueError),
        (subscribe(ward.url, "1", token="wrong"), PermissionError, PermissionError),
    ):
        with pytest.raises(of_stream):
            next(iter(subscription))
        with pytest.raises(of_marker):
            subscription.mark("tone")
        assert subscription.latest() is None
    with pytest.raises(PermissionError, match="--may markers"):
        subscribe(ward.url, "1", token=token).mark("tone")


def test_the_end_of_a_recording_that_ended_meanwhile_is_not_lost(ward):
    ward.reaches(10)
    old, token = ward.bed()["recording"], ward.token("researcher")
    ward.send("DELETE", "beds/1/recording")
    assert subscribe(ward.url, "1", token=token).latest() is None
    ward.send("POST", "beds/1/recording", {"pseudonym": "next"})
    count = len(eventually(lambda: ward.get(f"recordings/{old}/readings")))
    got = islice(subscribe(ward.url, "1", token=token, since=5, recording=old), count - 3)
    assert [r.seq for r in got] == [*range(6, count + 1), 1, 2]
