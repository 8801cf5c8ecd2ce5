"""What the link must not do to alarms."""

import json
import resource
import socket
import threading
import time
from contextlib import suppress

import pytest

from idos.monitor.link.liveness import LivenessTracker
from tests.monitor.link.linked import HEART_ALARM
from tests.serving import eventually


@pytest.fixture
def slow_url(ward):
    """A way to the broker that brings 150 kB a second, or a minute of history in 2.5 s."""
    listener = socket.create_server(("127.0.0.1", 0))

    def copy(source, target, pause):
        with suppress(OSError), source:
            while data := source.recv(3000):
                target.sendall(data)
                time.sleep(pause * len(data))

    def accept():
        with suppress(OSError):
            while True:
                client, broker = (
                    listener.accept()[0],
                    socket.create_connection(("127.0.0.1", ward.port)),
                )
                for arguments in ((client, broker, 0), (broker, client, 1 / 150_000)):
                    threading.Thread(target=copy, args=arguments, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    with listener:
        yield f"mqtt://ward@127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


def test_an_alarm_does_not_wait_for_the_history(ward, serve, slow_url, tmp_path):
    (tmp_path / "ward.toml").write_text("[limits.hr_high]\nvalue = 40\ndelay_s = 0\n")
    ward.daemon("1=sim:?history=2400", options=["--config", tmp_path / "ward.toml"])
    server = serve(options=["--mqtt", slow_url])
    eventually(lambda: "hr_high" in server.alarms() and server.bed()["seq"] > 60)
    bed = server.send("POST", "beds/1/alarms/acknowledge", {"code": "hr_high"})
    assert [(a["priority"], a["state"]) for a in bed["alarms"] if a["code"] == "hr_high"] == [
        ("high", "acknowledged")
    ]
    assert (bed["status"], bed["seq"] < 2400) == ("catching_up", True)
    answer = server.http.post("/api/v1/beds/1/alarms/acknowledge", json={"code": "nonsense"})
    assert answer.status_code == 404


def test_a_late_will_raises_no_alarm_and_an_acknowledged_one_stays_so(ward, serve):
    daemon = ward.daemon("1=sim:?history=30")
    options = {"options": ["--mqtt", ward.url], "folder": ward.folder / "server"}
    server = serve(**options)
    eventually(server.is_running)
    will = json.dumps({**ward.status(), "online": False, "state": None})
    for _ in range(3):
        ward.client("mosquitto_pub", "-t", "idos/v1/1/status", "-q", "1", "-m", will)
        server.reaches(server.bed()["seq"] + 1)
    assert "link_lost" not in [entry["code"] for entry in server.stored("audit")]

    daemon.kill()
    eventually(lambda: "link_lost" in server.alarms())
    server.send("POST", "beds/1/alarms/acknowledge", {"code": "link_lost"})
    server.kill()
    server = serve(**options)
    eventually(lambda: server.bed().get("lag_s", 0) > 5)
    assert server.alarms()["link_lost"]["state"] == "acknowledged"
    assert [e["action"] for e in server.stored("audit") if e["code"] == "link_lost"] == [
        "raised",
        "acknowledged",
    ]


def test_a_will_only_shortens_the_wait():
    link = LivenessTracker()
    link.hear("a", 0, 0)
    link.will_came("a")
    assert (link.is_heard(1.5), link.is_heard(2.5)) == (True, False)
    assert link.hear("a", 1, 1)
    assert link.is_heard(4.5)


def test_readings_and_alarms_cross_the_link_with_both_disks_hung(ward, serve, hung_disk):
    environment, hang = hung_disk
    ward.daemon("1=sim:?history=30&speed=4", env=environment)
    server = serve(
        options=["--mqtt", ward.url], folder=ward.folder / "server", environment=environment
    )
    eventually(server.is_running)
    hang(ward.folder)
    eventually(lambda: {"storage_failing", "server_storage_failing"} <= server.alarms().keys())
    server.send("PATCH", "beds/1/limits", HEART_ALARM)
    eventually(lambda: "hr_high" in server.alarms())
    server.reaches(until := server.bed()["seq"] + 8)
    eventually(server.is_running)
    old = server.bed()["recording"]
    server.send("DELETE", "beds/1/recording")
    assert server.http.get("/readyz").status_code == 503
    server.send("POST", "beds/1/recording", {"pseudonym": "Next"})
    eventually(lambda: server.is_running() and server.bed()["pseudonym"] == "Next")
    assert {"storage_failing", "server_storage_failing"} <= server.alarms().keys()
    hang(None)
    eventually(lambda: not server.alarms() and server.get(f"recordings/{old}")["ended"])
    for _, stored in map(ward.stored, ("daemon", "server")):
        assert sum(map(len, stored.pages(["reading"], 0, until))) == until


def test_a_long_history_waits_for_the_servers_disk_and_leaves_no_hole(ward, serve):
    server = serve(options=["--mqtt", ward.url], folder=ward.folder / "server")
    limits = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (50_000, limits[1]))
    ward.daemon("1=sim:?history=5000")
    eventually(lambda: "must wait" in server.log)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
    eventually(lambda: server.is_running() and not server.alarms())
    (copy,) = ward.stored("server")
    assert sum(map(len, copy.pages(["reading"], 0, 5000))) == 5000


def test_the_question_about_the_patient_and_its_answer_cross_the_link(ward, serve):
    daemon = ward.daemon("1=sim:?history=100&stages=N3:99")
    server = serve(options=["--mqtt", ward.url])
    eventually(server.is_running)
    before = server.send("PATCH", "beds/1/recording", {"pseudonym": "Heron"})
    same = {"same_patient": True}
    assert server.http.post("/api/v1/beds/1/confirm", json=same).status_code == 409
    daemon.kill()
    daemon.wait()
    ward.daemon("1=sim:?seed=2")
    eventually(lambda: "confirm_patient" in server.alarms() and server.is_running())
    assert server.send("POST", "beds/1/confirm", same)["pseudonym"] == "Heron"
    server.reaches(server.bed()["seq"] + 2)
    assert server.bed()["latest"]["sleep_24h_s"] >= before["latest"]["sleep_24h_s"] > 0
    assert [each["stay"] for each in server.get("recordings")] == [before["recording"]] * 2
    assert "confirm_patient" not in server.alarms()


def test_a_lost_link_does_not_lose_an_unanswered_alarm(ward, serve):
    daemon = ward.daemon("1=sim:?history=30")
    server = serve(options=["--mqtt", ward.url])
    eventually(server.is_running)
    server.send("PATCH", "beds/1/limits", HEART_ALARM)
    eventually(lambda: "hr_high" in server.alarms())
    daemon.kill()
    eventually(lambda: "link_lost" in server.alarms())
    assert [server.alarms()["hr_high"][key] for key in ("sounding", "suspended")] == [True, True]
    server.send("POST", "beds/1/alarms/acknowledge", {"code": "hr_high"})
    assert list(server.alarms()) == ["link_lost"]
