import subprocess
import sys
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from tests.serving import Server, eventually, messages
from tests.signals import simulate


@pytest.fixture(scope="module")
def ward():
    with Server("1=sim:?speed=100&history=1200", "2=sim:?faults=dropout@0-9999") as server:
        yield server


def test_since_resumes_with_no_gap_or_repeat(ward):
    seen = [0]
    for count in [1100, *range(1, 120, 29)]:
        with ward.stream(f"since={seen[-1]}") as stream:
            seen += [m["seq"] for m in islice(messages(stream, "reading"), count)]
    with ward.stream(f"since={seen[-1]}") as stream:
        live = ward.bed()["latest"]["seq"] + 100
        seen += [m["seq"] for m in islice(messages(stream, "reading"), live - seen[-1])]
    assert seen == list(range(live + 1))


def test_without_since_it_starts_at_the_present(ward):
    with ward.stream() as stream:
        reading = next(messages(stream, "reading"))
    assert reading["seq"] > 1200
    assert [reading] == ward.get(f"beds/1/readings?from={reading['t']}&to={reading['t']}")


@pytest.mark.parametrize("query", ["since=99999999", "since=500&recording=another"])
def test_a_place_in_another_recording_gives_this_one_whole(ward, query):
    with ward.stream(query) as stream:
        assert next(messages(stream, "reading"))["seq"] == 1


def test_an_epoch_follows_the_reading_that_ends_it(ward):
    with ward.stream("topics=reading,epoch&since=29") as stream:
        first = [(m["type"], m["t"]) for m in islice(messages(stream), 3)]
    assert first == [("reading", 30), ("epoch", 0), ("reading", 31)]


def test_waveforms_are_the_sources_samples_in_order(ward):
    with ward.stream("topics=waveform") as stream:
        got = [m for m in islice(messages(stream, "waveform"), 8) if m["channel"] == "eeg"]
    assert all(b["index"] == a["index"] + len(a["samples"]) for a, b in pairwise(got))
    start, samples = got[0]["index"], got[0]["samples"]
    eeg, _ = simulate(start / 256 + 60)
    np.testing.assert_allclose(samples, (eeg[0] - eeg[1])[start : start + len(samples)], atol=0.006)


def test_missing_samples_are_null_and_heartbeats_always_come(ward):
    with ward.stream("topics=waveform", bed="2") as stream:
        assert set(next(messages(stream, "waveform"))["samples"]) == {None}
        assert next(messages(stream, "heartbeat"))["bed"] == "2"


@pytest.mark.parametrize(
    ("bed", "query", "code", "cause"),
    [
        ("9", "", 4404, "no bed"),
        ("1", "topics=x", 4400, "topics are"),
        ("1", "since=x", 4400, "seq"),
    ],
)
def test_a_bad_request_is_closed_with_its_cause(ward, bed, query, code, cause):
    with ward.stream(query, bed) as stream, pytest.raises(ConnectionClosed, match=cause) as closed:
        next(messages(stream))
    assert closed.value.rcvd.code == code


def test_a_client_that_stops_reading_is_dropped_and_the_others_miss_nothing(serve):
    server = serve("1=sim:?speed=1000")
    with server.stream("topics=waveform", max_queue=1), server.stream(max_queue=None) as healthy:
        eventually(lambda: "dropped a client" in server.log)
        bed = server.bed()
        readings = messages(healthy, "reading")
        first = next(readings)["seq"]
        expected = list(range(first + 1, bed["latest"]["seq"] + 100))
        assert [m["seq"] for m in islice(readings, len(expected))] == expected
    assert bed["subscribers"] == 1
    eventually(lambda: server.bed()["subscribers"] == 0)


def test_the_example_subscriber(ward):
    example = Path(__file__).parents[3] / "examples" / "subscribe.py"
    command = [sys.executable, example, ward.stream_url("since=299")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        process.kill()
    (reading,) = ward.get("beds/1/readings?from=300&to=300")
    assert line.split() == ["300", reading["time"], str(reading["idos"])]
