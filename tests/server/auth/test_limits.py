"""Past each limit comes a refusal. The server's memory is capped, and its bed must go on."""

import json
import resource
import socket
from contextlib import ExitStack

import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed

from idos.server.auth import traffic
from idos.server.auth.accounts import Accounts
from tests.serving import PATIENCE, Server, eventually, messages

UPGRADE = (
    "GET /api/v1/beds/1/stream?topics=epoch&{} HTTP/1.1\r\nHost: localhost\r\n"
    "Upgrade: websocket\r\n"
    f"Connection: Upgrade\r\nSec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


@pytest.fixture(scope="module")
def ward():
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 8192), hard))
    with Server("1=sim:?history=100&faults=dropout@10-13,dropout@50-52") as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        server.dawdler = call(server, "GET /healthz HTTP/1.1\r\nHost: loc")
        with server.dawdler:
            yield server


def call(server, text, source="127.0.0.1"):
    link = socket.create_connection(("127.0.0.1", server.port), PATIENCE, (source, 0))
    link.sendall(text.encode())
    return link


def metrics(server):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {" ".join([s.name, *s.labels.values()]): s.value for s in samples}


def test_metrics_give_lag_gaps_and_quality(ward):
    found = eventually(lambda: (m := metrics(ward))["idos_bed_running 1"] and m)
    assert (found["idos_bed_gaps_total 1"], found["idos_bed_missing_seconds_total 1"]) == (2, 5)
    assert found["idos_bed_readings_total 1"] >= 100
    assert {"idos_bed_lag_seconds 1", "idos_bed_quality 1", "idos_disk_free_bytes"} <= set(found)
    assert "bed 1: alarm no_data raised" in ward.log


def test_researchers_cannot_take_the_screens_places_and_all_that_vanish_are_counted(ward):
    token = f"token={Accounts(ward.folder).create_token('study')}"
    with ExitStack() as links:
        for _ in range(traffic.MAX_RESEARCH_STREAMS):
            links.enter_context(call(ward, UPGRADE.format(token), "127.0.0.2")).recv(1)
        eventually(lambda: metrics(ward)["idos_streams"] == traffic.MAX_RESEARCH_STREAMS)
        with ward.stream(token) as extra, pytest.raises(ConnectionClosed, match=r"4429.*512 str"):
            next(messages(extra))
        with ward.stream() as screen:
            assert next(messages(screen, "reading"))
    eventually(lambda: metrics(ward)["idos_streams"] == 0)
    assert metrics(ward)["idos_clients_dropped_total vanished"] == traffic.MAX_RESEARCH_STREAMS


@pytest.mark.parametrize(("texts", "code"), [(["x"] * 1000, "4429"), (["x" * 5000], "1009")])
def test_a_stream_that_sends_too_much_is_closed(ward, texts, code):
    def talk(stream):
        for text in texts:
            stream.send(text)
        list(messages(stream))

    with ward.stream() as stream, pytest.raises(ConnectionClosed, match=code):
        talk(stream)


def test_too_many_requests_at_once_are_refused(ward):
    head = "POST /api/v1/login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n"
    with ExitStack() as links:
        for _ in range(traffic.MAX_REQUESTS_AT_ONCE):
            links.enter_context(call(ward, head, "127.0.0.3"))
        eventually(lambda: "being answered" in ward.http.get("/healthz").text)
        assert ward.get("beds"), "reads are counted apart"
    eventually(lambda: ward.http.get("/healthz").is_success)


def test_a_flood_of_requests_is_refused_for_its_address_alone(ward):
    with call(ward, "", "127.0.0.4") as link, link.makefile("rb") as answers:
        for count in range(100_000):  # noqa: B007
            link.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            head = b"".join(iter(answers.readline, b"\r\n")).lower()
            body = answers.read(int(head.split(b"content-length:")[1].split()[0]))
            if b" 429 " in head:
                break
    assert count >= traffic.REQUESTS_IN_A_BURST
    assert (b"retry-after" in head, "a second" in json.loads(body)["detail"]) == (True, True)
    assert metrics(ward)["idos_clients_refused_total rate"] == 1


def test_a_wrong_method_is_told_the_right_ones(ward):
    allowed = ward.http.put("/api/v1/beds/1/recording").headers["allow"]
    assert set(allowed.split(", ")) == {"POST", "PATCH", "DELETE"}
    assert ward.http.put("/ward").headers["allow"] == "GET"


def test_a_request_that_never_ends_is_cut_off_and_the_bed_has_missed_nothing(ward):
    assert ward.dawdler.recv(1) == b""
    eventually(ward.is_running)
    assert ward.bed()["missing_s"] == 5
    assert "Traceback" not in ward.log
