import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import islice

import pytest

from idos.client import ReadingMessage, subscribe
from tests.serving import PATIENCE, eventually, free_port, idos

SOURCE = "1=sim:?speed=20"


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


def test_the_end_of_a_recording_that_ended_meanwhile_is_not_lost(serve):
    server = serve(SOURCE)
    server.reaches(10)
    old = server.bed()["recording"]
    server.send("DELETE", "beds/1/recording")
    server.send("POST", "beds/1/recording", {"pseudonym": "next"})
    count = len(eventually(lambda: server.get(f"recordings/{old}/readings")))
    got = islice(subscribe(server.url, "1", since=5, recording=old), count - 3)
    assert [r.seq for r in got] == [*range(6, count + 1), 1, 2]


def test_a_wrong_address_bed_or_token_is_an_error_at_once(serve, tmp_path):
    token = idos("token", "create", "lab", "--data-dir", tmp_path).stdout.strip()
    idos("user", "add", "kim", "--role", "admin", "--data-dir", tmp_path, typed="long enough\n")
    url = serve(SOURCE, folder=tmp_path).url
    assert next(iter(subscribe(url, "1", token=token))).bed == "1"
    for subscription, error in (
        (subscribe(f"http://127.0.0.1:{free_port()}", "1"), ConnectionError),
        (subscribe(url, "2", token=token), LookupError),
        (subscribe(url, "1", token="wrong"), PermissionError),
    ):
        with pytest.raises(error):
            next(iter(subscription))
