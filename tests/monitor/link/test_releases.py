"""This release as the server of the previous one, and as the daemon of the first."""

import json

import pytest

from benchmarks.release import FIRST_RELEASE, PREVIOUS_RELEASE, compile_kernels, release
from idos.monitor.link.releases import for_server
from tests.monitor.link.linked import HEART_ALARM
from tests.serving import eventually

DISCHARGES = "1=sim:?stages=N2:99&history=400&speed=4&room=1&faults=discharges@100-99999"


def program_of(commit):
    try:
        return release(commit)
    except LookupError as error:
        pytest.skip(str(error))


def test_a_daemon_of_the_previous_release_works_and_is_named(ward, serve):
    previous = program_of(PREVIOUS_RELEASE)
    compile_kernels(previous)  # `make test` has done so, and then this is quick
    ward.daemon("1=sim:?history=100&speed=4", program=previous)
    server = serve(options=["--mqtt", ward.url])
    eventually(server.is_running)
    assert "upgrade `idos acquire`" in server.bed()["warnings"][-1]
    server.send("PATCH", "beds/1/limits", HEART_ALARM)
    eventually(lambda: "hr_high" in server.alarms())
    server.send("POST", "beds/1/alarms/acknowledge", {"code": "hr_high"})
    assert server.alarms()["hr_high"]["state"] == "acknowledged"
    server.send("POST", "beds/1/events", {"kind": "turning"})
    recording = server.bed()["recording"]
    eventually(lambda: len(server.get(f"recordings/{recording}/events")) == 1)
    assert server.get(f"recordings/{recording}")["stay"] == recording
    for method, path, body in (
        ("PATCH", "recording", {"blinded": True, "pseudonym": "Heron"}),
        ("POST", "values", {"name": "rass", "value": 0}),
        ("POST", "markers", {"text": "tone"}),
        ("POST", "events", {"kind": "wash"}),
        ("DELETE", "events/1", None),
        ("POST", "tasks", {"kind": "turning", "due": "2026-01-05T23:00:00Z"}),
    ):
        refused = server.http.request(method, f"/api/v1/beds/1/{path}", json=body)
        assert (refused.status_code, refused.json()["code"]) == (409, "bedside_too_old")
    assert (server.bed()["blinded"], server.alarms()["hr_high"]["params"]) == (False, {"limit": 40})
    seqs = [reading["seq"] for reading in server.get("beds/1/readings")]
    assert seqs == list(range(1, max(101, len(seqs) + 1)))


def test_a_server_of_the_first_release_shows_readings_and_alarms_that_it_does_not_know(ward, serve):
    ward.daemon(DISCHARGES)
    server = serve(options=["--mqtt", ward.url], program=program_of(FIRST_RELEASE))
    eventually(lambda: server.is_running() and "rhythmic_pattern" in server.alarms())
    server.reaches(server.bed()["latest"]["t"] + 8)
    bed = server.bed()
    assert (bed["latest"]["state"], bed["latest"]["state_reason"]) == ("unknown", None)
    assert "upgrade `idos serve`" in bed["warnings"][-1]
    server.send("POST", "beds/1/alarms/acknowledge", {"code": "rhythmic_pattern"})
    assert server.alarms()["rhythmic_pattern"]["state"] == "acknowledged"

    server.kill()
    upgraded = serve(options=["--mqtt", ward.url], folder=server.folder)
    eventually(lambda: (upgraded.bed()["latest"] or {}).get("state_reason") == "rhythmic_pattern")
    eventually(lambda: not upgraded.bed()["warnings"])


def test_a_daemon_of_a_later_release_that_cannot_be_read_says_so(ward, serve):
    server = serve(options=["--mqtt", ward.url])
    status = json.dumps({"type": "status", "bed": "1", "protocol": 99, "online": "who knows"})
    ward.client("mosquitto_pub", "-t", "idos/v1/1/status", "-r", "-m", status)
    eventually(lambda: "link_lost" in server.alarms())
    assert "upgrade `idos serve`" in server.bed()["warnings"][0]


def test_only_reasons_are_rewritten():
    row = json.dumps({"state_reason": "slowed", "text": '"state_reason":"slowed"'}, separators=",:")
    rewritten = json.loads(json.loads(for_server(json.dumps(row), 1)))
    assert rewritten == {"state_reason": None, "text": '"state_reason":"slowed"'}


@pytest.mark.parametrize(
    ("protocol", "kept"), [(1, [None, None]), (2, ["slowed", None]), (3, ["slowed", "frozen"])]
)
def test_each_server_gets_the_reasons_that_it_knows(protocol, kept):
    text = json.dumps({"state_reason": "slowed", "quality_code": "frozen"}, separators=",:")
    assert list(json.loads(for_server(text, protocol)).values()) == kept
