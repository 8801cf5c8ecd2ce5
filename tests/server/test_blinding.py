"""A nurse of a blinded patient gets signal quality and safety alarms, and nothing of sleep."""

import re
from datetime import UTC, datetime
from itertools import islice
from typing import get_args

import pytest
from websockets.sync.client import connect

from idos.monitor.messages import Topic
from idos.server.stays import StayPart, blinded_stays
from tests.monitor.notify.receivers import Receiver
from tests.server.staffed_ward import StaffedWard
from tests.serving import eventually, messages

# What must be null, or absent, in anything that she gets. It is not taken from the product.
OF_SLEEP = re.compile(
    r"idos(_clean|_30s)?|confidence|bout_s|state_s|rem|drowsy|(rel_)?(delta|theta|alpha|beta|gamma)"
    r"|sef95|emg_db|(sleep|deep|wake)\w*_s|awakenings_\w+|lf\w*|hf\w*|cdsa|spectrum_db|agreement"
    r"|monitor_said|little_sleep|awake_for_tasks|outcome"
)
TELLING_WORDS = re.compile(r'"(wake|sleep|deep)"|N3|spindle|stimulus|marker|idos_low"|IDOS under')
AT_ONCE = {"enabled": True, "delay_s": 0}
REFUSED = {"trend", "signal", "microstructure", "handover", "periods", "export", "report", "traces"}


def told_of_sleep(body):
    if isinstance(body, list):
        return {name for each in body for name in told_of_sleep(each)}
    if isinstance(body, dict):
        own = {name for name, value in body.items() if OF_SLEEP.fullmatch(name) and value}
        is_eeg = body.get("type") == "waveform" and body["channel"] != "ecg"
        return own | told_of_sleep(list(body.values())) | ({"EEG"} if is_eeg else set())
    return {body} if isinstance(body, str) and TELLING_WORDS.search(f'"{body}"') else set()


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    source = "1=sim:?stages=W:2,N3:600&start=2026-01-05T23:00&history=420&speed=30"
    pager, config = Receiver(), tmp_path_factory.mktemp("ward") / "ward.toml"
    config.write_text(f"[[notify]]\nurl = '{pager.url()}'\nmin_priority = 'low'\nafter_s = 0")
    with pager, StaffedWard(source, options=["--config", config]) as server:
        server.pager = pager
        server.send("PATCH", "beds/1/limits", {"idos_low": AT_ONCE | {"value": 99}})
        server.send("POST", "beds/1/observations", {"observed": "asleep"}, "nurse")
        server.marker = server.send("POST", "beds/1/markers", {"text": "stimulus"}, "markers token")
        server.send("POST", "beds/1/events", {"kind": "turning"}, "nurse")
        server.send("POST", "beds/1/tasks", {"kind": "wash", "due": datetime.now(UTC).isoformat()})
        scores = {"scores": [{"epoch": 9, "stage": "N3"}]}
        server.send("POST", f"recordings/{server.recording}/scores", scores, "scorer")
        eventually(lambda: pager.got("idos_low"))
        server.send("PATCH", "beds/1/recording", {"blinded": True})
        yield server


def walk(ward, role, *, beds=True):
    """What each route that reads tells of sleep, or `refused`."""
    told = {}
    for method, path in ward.routes():
        if method == "GET" and path.startswith("/api") and (beds or "{recording}" in path):
            answer = ward.http.get(ward.example_of(path), headers=ward.proof[role])
            if answer.status_code == 403:
                told[path] = {"refused"} if answer.json()["code"] == "blinded" else set()
            elif "json" not in answer.raise_for_status().headers["content-type"]:
                told[path] = {"a file"}
            elif not path.endswith(("/limits", "/me")):  # which only name limits and rights
                told[path] = told_of_sleep(answer.json())
    return {path: found for path, found in told.items() if found}


def assert_nurse_is_blind(ward, **options):
    told = walk(ward, "nurse", **options)
    # The audit log says which limit was set, and that is no news to her.
    told = {
        path: {w for w in found if not re.search("idos_low|→", w)} for path, found in told.items()
    }
    assert {path: found for path, found in told.items() if found - {"refused"}} == {}
    assert {path.rpartition("/")[2] for path, found in told.items() if found} >= REFUSED


def test_no_route_tells_a_nurse_of_sleep_and_a_researcher_gets_all(ward):
    assert_nurse_is_blind(ward)
    found = set().union(*walk(ward, "researcher").values())
    assert found >= {"deep", "idos", "cdsa", "stimulus", "monitor_said", "a file", "idos_low"}
    assert "refused" not in found
    assert [alarm["code"] for alarm in ward.stored("alarms", "nurse")].count("idos_low") == 0
    assert "idos_low" not in ward.http.get("/metrics", headers=ward.proof["nurse"]).text


def test_she_keeps_the_quality_the_safety_alarms_and_her_own_work(ward):
    ward.send("PATCH", "beds/1/limits", {"idos_low": {"enabled": False}}, "nurse")
    ward.send("PATCH", "beds/1/limits", {"idos_low": AT_ONCE, "hr_high": AT_ONCE | {"value": 40}})
    eventually(lambda: ward.pager.got("hr_high"))
    assert len(ward.pager.got("idos_low")) == 1, "only that from before the blinding"
    (bed,) = ward.get("beds", "nurse")
    assert (bed["blinded"], bed["latest"]["state_reason"]) == (True, "blinded")
    assert min(bed["latest"]["quality"], bed["latest"]["hr"]) > 40
    assert "hr_high" in [alarm["code"] for alarm in bed["alarms"]]
    assert [task["kind"] for task in bed["tasks"]] == ["wash"]
    assert [event["kind"] for event in ward.stored("events", "nurse")] == ["turning"]
    assert len(ward.stored("signal?channel=ecg&from=0&to=1", "nurse")["samples"]) == 256
    for path, body in (("observations", {"observed": "awake"}), ("alarms/acknowledge", {})):
        assert told_of_sleep(ward.send("POST", f"beds/1/{path}", body, "nurse")) == set()
    assert ward.ask("DELETE", f"beds/1/events/{ward.marker['id']}", role="nurse").status_code == 404


def test_no_stream_tells_her_of_sleep_whoever_else_listens(ward):
    query = f"topics={','.join(get_args(Topic))}&since=390"
    with (
        ward.stream(query, additional_headers=ward.proof["researcher"]) as researchers,
        ward.stream(query, additional_headers=ward.proof["nurse"]) as hers,
    ):
        for stream, expected in ((researchers, {"deep", "EEG"}), (hers, set())):
            unseen, told = set(get_args(Topic)), set()
            for message in messages(stream):
                told |= told_of_sleep(message)
                if not (unseen := unseen - {message["type"]}):
                    break
            assert told >= expected if expected else told == set()
    url = f"ws://127.0.0.1:{ward.port}/api/v1/ward/stream"
    with connect(url, additional_headers=ward.proof["nurse"], proxy=None) as stream:
        assert told_of_sleep(next(messages(stream))) == set()


def test_only_an_admin_changes_it_and_open_streams_follow_at_once(ward):
    for role in ("nurse", "researcher", "values token"):
        assert ward.ask("PATCH", "beds/1/recording", {"blinded": False}, role).status_code == 403
    assert ward.send("PATCH", "beds/1/recording", {"pseudonym": "P7"}, "nurse")["blinded"]
    with ward.stream(additional_headers=ward.proof["nurse"]) as stream:
        for blinded in (False, True):
            seq = ward.send("PATCH", "beds/1/recording", {"blinded": blinded})["seq"]
            later = (reading for reading in messages(stream, "reading") if reading["seq"] > seq)
            assert [r["idos"] is None for r in islice(later, 5)] == [blinded] * 5
    audited = [(e["user"], e["action"]) for e in ward.stored("audit") if "blinding" in e["action"]]
    assert audited == [("admin", f"blinding_{what}") for what in ("set", "lifted", "set")]


def test_a_recording_stays_blinded_when_it_has_ended_and_an_empty_bed_offers_nothing(ward):
    assert ward.stored("events")
    ward.send("DELETE", "beds/1/recording", role="nurse")
    assert_nurse_is_blind(ward, beds=False)
    bed = ward.bed()
    assert (bed["recording"], bed["latest"], bed["pseudonym"], bed["stay"]) == (None,) * 4
    parts = "readings", "epochs", "handover", "entries"
    assert [ward.get(f"beds/1/{part}") for part in parts] == [
        *([], [], None),
        {"events": [], "values": [], "observations": []},
    ]
    assert not ward.send("POST", "beds/1/recording", {"pseudonym": "P8"}, "nurse")["blinded"]
    assert [each["blinded"] for each in ward.get("recordings", "nurse")] == [False, True]


def test_the_newest_recording_decides_for_its_stay_and_for_one_that_it_may_continue():
    first = StayPart("a", 1, "a", None, blinded=False)
    later = StayPart("b", 2, "a", None, blinded=True)
    assert blinded_stays([later, first]) == {"a"}
    assert blinded_stays([later._replace(blinded=False), first._replace(blinded=True)]) == set()
    assert blinded_stays([first, later._replace(stay="b", perhaps_stay="a")]) == {"a", "b"}
