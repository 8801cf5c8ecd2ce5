"""What staff, sensors and programs put into a recording, and what they are told if it is wrong."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.server.staffed_ward import StaffedWard
from tests.serving import free_port, idos

BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    (config := tmp_path_factory.mktemp("ward") / "ward.toml").write_text('language = "NL-be"')
    beds = (
        "1=sim:?start=2026-01-06T01:00&history=300&keep=EOG",
        f"Zaal ü=micromed:127.0.0.1:{free_port()}",
    )
    with StaffedWard(*beds, zone="Europe/Amsterdam", options=["--config", config]) as server:
        server.send("PATCH", "beds/1/recording", {"pseudonym": "P01"})
        yield server


def named(ward, *names):
    return [(v["name"], v["value"], v["t"]) for v in ward.stored("values") if v["name"] in names]


def test_a_value_is_entered_back_dated_and_taken_back(ward):
    body = {"name": "RASS", "value": -2, "time": "2026-01-06T01:02:00+01:00"}
    value = ward.send("POST", "beds/1/values", body, "nurse")
    assert (value["user"], named(ward, "rass")) == ("nurse", [("rass", -2, 120)])
    assert value in ward.get("beds/1/entries")["values"]
    ward.send("DELETE", f"beds/1/values/{value['id']}", role="nurse")
    assert named(ward, "rass") == []
    assert ward.ask("DELETE", f"beds/1/values/{value['id']}").status_code == 404


def test_the_five_answers_of_the_rcsq_are_stored_together_or_not_at_all(ward):
    answers = [{"name": f"rcsq_{n}", "value": 25 * n} for n in range(1, 6)]
    assert (ward.ask("POST", "beds/1/values", answers).status_code, named(ward, "rcsq_1")) == (
        422,
        [],
    )
    assert [v["value"] for v in ward.send("POST", "beds/1/values", answers[:4])] == [
        25,
        50,
        75,
        100,
    ]


def test_a_sensor_posts_only_the_room_and_a_peak_survives_thinning(ward):
    levels = [
        ("noise_db", 40, 10),
        ("noise_db", 82, 11),
        ("light_lux", 2, 10),
        ("light_lux", 4, 19),
    ]
    body = [{"name": n, "value": v, "time": f"2026-01-06T01:00:{s}"} for n, v, s in levels]
    ward.send("POST", "beds/1/values", body, "room token")
    room = ward.stored("room?from=0&to=30&points=3")
    assert room == {"t": 0, "step": 10, "noise_db": [None, 82, None], "light_lux": [None, 3, None]}
    assert ward.stored("room?from=9000&to=5")["noise_db"] == []
    score = {"name": "rass", "value": 0}
    assert ward.ask("POST", "beds/1/values", [*body, score], "room token").status_code == 403


def import_table(ward, text, encoding="utf-8"):
    return ward.ask("POST", "beds/1/values/import", role="nurse", content=text.encode(encoding))


def test_a_table_gives_this_patients_values_once(ward):
    table = "Patient;Time;CAM-ICU;Propofol (µg/kg)\r\np01;06-01-2026 01:03;positive;1,5\r\n"
    table += "P02;06-01-2026 01:04;negative;\r\n"
    counts = [import_table(ward, table, each).json() for each in ("cp1252", "utf-16")]
    assert counts == [
        {"added": 2, "already_there": 0, "of_other_patients": 1},
        {"added": 0, "already_there": 2, "of_other_patients": 1},
    ]
    assert sorted(named(ward, "cam_icu", "propofol")) == [
        ("cam_icu", 1, 180),
        ("propofol", 1.5, 180),
    ]


def test_a_long_table_that_ends_outside_the_stay_stores_nothing(ward):
    rows = "".join(f"2026-01-06 01:01:{n % 60:02},light_lux,7\n" for n in range(5100))
    refused = import_table(ward, f"time,name,value\n{rows}2026-01-07 01:00,light_lux,7\n")
    assert (refused.status_code, refused.json()["code"]) == (422, "time_in_future")
    assert set(ward.stored("room?from=60&to=120")["light_lux"]) == {None}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "needs the headings"),
        ("time,rass\n01:02,9\n", "line 2: rass is a whole number"),
        ("patient,time,rass\nP02,01:02,1\n", "no row for P01"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(ward, table, cause):
    refused = import_table(ward, table)
    assert (refused.status_code, cause in refused.text) == (422, True), refused.text


def test_a_marker_keeps_its_senders_time_and_an_event_can_be_taken_back(ward):
    body = {"text": "tone", "time": "2026-01-06T00:01:40.125000Z"}
    marker = ward.send("POST", "beds/1/markers", body, "markers token")
    assert (marker["t"], marker["time"]) == (100, body["time"])
    event = ward.send("POST", "beds/1/events", {"kind": "suction"}, "nurse")
    assert ward.get("beds/1/entries")["events"] == [event]
    ward.send("DELETE", f"beds/1/events/{event['id']}", role="nurse")
    assert ward.stored("events") == [marker]


def test_a_task_that_is_done_becomes_care_in_the_handover(ward):
    due = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    for kind in ("wash", "bloods"):
        bed = ward.send("POST", "beds/1/tasks", {"kind": kind, "due": due}, "nurse")
    wash, bloods = (task["id"] for task in bed["tasks"])
    ward.send("POST", f"beds/1/tasks/{wash}/done", role="nurse")
    assert ward.send("DELETE", f"beds/1/tasks/{bloods}", role="nurse")["tasks"] == []
    kinds = [event["kind"] for event in ward.get("beds/1/handover?night=tonight")["events"]]
    assert (kinds.count("wash"), kinds.count("bloods")) == (1, 0)
    assert ward.get("beds/1/handover?night=last") is None
    assert [(p["period"], p["date"]) for p in ward.stored("periods")] == [("night", "2026-01-05")]


def test_a_kept_channel_is_served_like_the_eeg(ward):
    (kept,) = ward.get(f"recordings/{ward.recording}")["kept"]
    excerpt = ward.stored("signal?channel=kept0&from=10&to=12")
    assert (excerpt["rate"], len(excerpt["samples"])) == (kept["rate"], 2 * kept["rate"])
    assert len(set(excerpt["samples"])) > 20
    missing = ward.ask("GET", f"recordings/{ward.recording}/signal?channel=kept1&from=0&to=1")
    assert (missing.status_code, missing.json()["code"]) == (404, "no_such_channel")


ORDER = {"hr_low": {"enabled": True, "value": 140}, "hr_high": {"enabled": True}}
NOTE = {"kind": "note"}


@pytest.mark.parametrize(
    ("route", "body", "code", "words"),
    [
        ("PATCH limits", {"hr_low": {"value": 999}}, "limit_range", "must be from 20 to 150"),
        ("PATCH limits", ORDER, "limit_order", "Heart rate: the low limit must be under the high"),
        ("PATCH limits", {"hr_low": {"delay_s": 9999}}, "too_large", "must be 3600 or less"),
        ("PATCH limits", {"pulse": {}}, "unknown_field", "no such key as pulse"),
        ("POST events", NOTE, "note_needs_text", "a note needs text"),
        ("POST events", NOTE | {"text": "a\x14b"}, "not_one_line", "one line of ordinary text"),
        ("POST events", NOTE | {"text": "a" * 201}, "too_long", "200 characters at most"),
        ("POST events", [], "unreadable_request", "a JSON object"),
        ("POST values", {"name": "rass", "value": "x"}, "not_a_number", "value must be a number"),
        ("POST values", [{"name": "rass"}], "required", "value is needed"),
        ("POST values", {"name": "rass", "value": 7}, "value_whole", "from -5 to 4"),
        ("POST tasks", {"kind": "wash", "due": "soon"}, "not_a_time", "due must be a date"),
        ("PATCH recording", {"pseudonym": "=1+1"}, "bad_name", "cannot name a patient"),
        (
            "PATCH recording",
            {"thresholds": {"wake": 1, "deep": 2}},
            "threshold_order",
            "wake above",
        ),
    ],
)
def test_a_refusal_has_plain_words_and_a_code(ward, route, body, code, words):
    method, path = route.split()
    refused = ward.ask(method, f"beds/1/{path}", body, "nurse")
    told = refused.json()
    assert (refused.status_code, told["code"], type(told["params"])) == (422, code, dict)
    assert told["detail"][0].keys() == {"loc", "msg", "type"}
    assert words in told["detail"][0]["msg"]


def test_a_browser_gets_a_page_or_the_login_where_a_program_gets_json(ward):
    report = f"recordings/{ward.recording}/report?period=stay"
    empty = f"recordings/{ward.bed('Zaal ü')['recording']}/export"
    for path, role, status, words in (
        (report, None, 401, "Log in"),
        (empty, "nurse", 409, "no signal yet"),
        ("recordings/<b>/report", "nurse", 404, "&lt;b&gt;"),
    ):
        page, plain = (ward.ask("GET", path, role=role, headers=h) for h in (BROWSER, {}))
        assert (page.status_code, plain.status_code) == (status, status)
        assert (page.text[:9], words in page.text) == ("<!doctype", True)
        assert isinstance(plain.json()["detail"], str)
    login = ward.ask("GET", report, role=None, headers=BROWSER).headers["refresh"]
    assert login.startswith("0; url=/login?next=%2Fapi%2Fv1%2Frecordings")


def test_downloads_are_named_by_bed_and_night_and_are_audited(ward, tmp_path):
    def name_of(recording, role):
        answer = ward.ask("GET", f"recordings/{recording}/export?format=csv", role=role)
        return answer.raise_for_status().headers["content-disposition"]

    name = f"bed-1_2026-01-05_{ward.recording}.csv"
    assert name_of(ward.recording, "researcher") == f'attachment; filename="{name}"'
    assert "filename*=UTF-8''bed-Zaal-%C3%BC_" in name_of(ward.bed("Zaal ü")["recording"], "nurse")
    ward.ask("GET", f"recordings/{ward.recording}/report", role="nurse").raise_for_status()
    idos("export", "1", "--out", tmp_path / "a.edf", "--data-dir", ward.folder).check_returncode()
    downloads = [e for e in ward.stored("audit") if e["action"] == "downloaded"]
    assert [(e["user"].rpartition(" (")[2], e["code"], e["detail"]) for e in downloads] == [
        ("researcher", "export", "csv"),
        ("nurse", "report", "last"),
        ("idos export)", "export", "edf"),
    ]


def test_the_list_has_end_times_and_pages_get_the_wards_language(ward):
    (ours,) = (each for each in ward.get("recordings") if each["bed"] == "1")
    start, end = (datetime.fromisoformat(ours[key]) for key in ("start", "end"))
    assert (end - start).total_seconds() == ours["duration_s"] >= 300
    assert ward.get("me")["language"] == "nl"
