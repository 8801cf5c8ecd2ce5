"""What the nurse enters, by touch on a phone, and what she is told in return."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect

from idos.dsp.timeline import whole_minutes
from tests.frontend.alarmed_ward import PHONE, tile
from tests.frontend.looking import assert_in_sight, choose, drawn, press
from tests.serving import Server, eventually

ZONE = "Europe/Amsterdam"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Bed "night" has had a short night, and a second has just begun."""
    config = tmp_path_factory.mktemp("care") / "ward.toml"
    config.write_text('warn_nobody_listening = false\n[night]\nbegin = "22:00"\nend = "21:55"\n')
    with Server(
        "asleep=sim:?start=2026-01-05T23:00&history=1200&stages=N3:99",
        "awake=sim:?start=2026-01-05T23:00&history=400&stages=W:999&speed=4",
        "night=sim:?start=2026-01-05T21:35&history=1800&stages=N3:99&faults=lead_off@600-900",
        zone=ZONE,
        options=["--config", config],
    ) as running:
        eventually(lambda: all(map(running.is_running, ("asleep", "awake", "night"))))
        yield running


@pytest.fixture
def bedside(server, screen):
    def open_bed(name):
        page = screen(*PHONE)
        page.goto(f"{server.url}/?bed={name}")
        expect(page.locator("#state")).to_contain_text(re.compile("Asleep|Awake"))
        return page

    return open_bed


def answer(page, name, confirmation):
    page.get_by_role("dialog").get_by_role("button", name=name).tap()
    expect(page.locator("#notice")).to_contain_text(confirmation)


def test_scores_and_doses_are_entered_back_dated_imported_and_taken_back(server, bedside):
    page = bedside("asleep")

    def stored():
        return server.get("beds/asleep/entries")["values"]

    press(page, "RASS")
    answer(page, "Light sedation", "Noted: RASS −2")
    expect(page.locator("#values")).to_contain_text("RASS −2 at")
    press(page, "CAM-ICU")
    page.get_by_label("When").select_option("-240")
    page.get_by_role("button", name="Positive").tap()
    expect(page.get_by_role("dialog")).to_contain_text("before this patient's monitoring began")
    earlier = datetime(2026, 1, 5, 23, 10, tzinfo=ZoneInfo(ZONE))
    page.get_by_label("When").select_option("Another time")
    page.get_by_label("Date and time").fill(f"{earlier:%Y-%m-%dT%H:%M}")
    page.keyboard.press("Enter")  # which must not choose an answer
    answer(page, "Positive", f"CAM-ICU: Positive at {earlier:%H:%M}")
    assert [datetime.fromisoformat(v["time"]) for v in stored() if v["name"] == "cam_icu"] == [
        earlier
    ]

    press(page, "RCSQ")
    for n in range(1, 6):
        page.get_by_label(f"{n}. ").fill(str(10 * n))
    answer(page, "Save", "Noted: RCSQ")
    press(page, "Drug")
    page.get_by_label("Name of the drug").fill("<b>Melatonin")
    page.get_by_label("Unit").fill("mg")
    page.get_by_label("Dose").fill("1,000")
    assert not page.get_by_label("Dose").evaluate("field => field.validity.valid")
    page.get_by_label("Dose").fill("2,5")
    answer(page, "Save", "Noted: <b>Melatonin 2.5 mg")
    dosed = server.bed("asleep")["seq"]

    choose(page, "Import values…")
    table = f"Time;RASS\n{earlier:%Y-%m-%d %H:%M};3\n".encode("utf-16")
    page.get_by_label("File").set_input_files({"name": "a.csv", "mimeType": "", "buffer": table})
    answer(page, "Import", "Imported: 1. Already there: 0.")
    eventually(lambda: server.bed("asleep")["seq"] > dosed + 1)  # in one second, two doses are one
    press(page, "Drug")
    answer(page, "<b>melatonin 2.5 mg", "Noted: <b>melatonin")
    press(page, "Take back…")
    answer(page, "Take back: RASS −2", "Taken back: RASS −2")
    assert sorted((v["name"], v["value"]) for v in stored()) == [
        *2 * [("<b>melatonin", 2.5)],
        ("cam_icu", 1),
        ("rass", 3),
        *((f"rcsq_{n}", 10 * n) for n in range(1, 6)),
    ]


def test_a_note_is_read_by_touch_and_any_entry_can_be_taken_back(server, bedside):
    for observed in ["awake"] + 13 * ["asleep"]:
        t = server.send("POST", "beds/awake/observations", {"observed": observed})["seq"]
        eventually(lambda t=t: server.bed("awake")["seq"] > t)  # or the next would correct it
    server.send("POST", "beds/awake/events", {"kind": "note", "text": "lamp on"})
    server.send("POST", "beds/awake/events", {"kind": "turning"})
    page = bedside("awake")
    expect(page.locator("#observations")).to_contain_text(
        "It agreed with you 1 of 14 times for this patient"
    )
    eventually(lambda: np.isfinite(drawn(page, "trend", "event")).any())
    page.evaluate("""() => {
      window.labels = [];
      const { fillText } = CanvasRenderingContext2D.prototype;
      CanvasRenderingContext2D.prototype.fillText = function (...what) {
        labels.push(what);
        fillText.apply(this, what);
      };
    }""")
    page.set_viewport_size({"width": 400, "height": 844})
    height_of = eventually(lambda: {text: y for text, _, y in page.evaluate("labels")})
    assert abs(height_of["Note"] - height_of["Turning"]) >= 10

    mark, trend = (
        np.flatnonzero(np.isfinite(drawn(page, "trend", "event")))[0],
        page.locator("#trend").bounding_box(),
    )
    page.touchscreen.tap(trend["x"] + mark + 5, trend["y"] + trend["height"] / 2)
    expect(page.locator("#cursor-text")).to_be_visible()
    expect(page.locator("#cursor-text")).to_contain_text("Note: lamp on")
    for entry in ("Note: lamp on", "Seen awake"):
        press(page, "Take back…")
        answer(page, f"Take back: {entry}", f"Taken back: {entry}")
    expect(page.locator("#cursor-text")).not_to_contain_text("lamp on")
    expect(page.locator("#observations")).to_contain_text("0 of 13 times")


def test_care_waits_for_the_patient_but_never_past_its_time(server, bedside):
    later = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    for kind in ("turning", "bloods"):
        server.send("POST", "beds/awake/tasks", {"kind": kind, "due": later})
    page = bedside("asleep")
    press(page, "Add task…")
    answer(page, "Wash", "Task added: Wash")
    (task,) = server.bed("asleep")["tasks"]
    assert datetime.fromisoformat(task["due"]) - datetime.fromisoformat(
        task["added"]
    ) == pytest.approx(timedelta(hours=2), abs=timedelta(minutes=3))
    expect(page.locator("#tasks")).to_contain_text("Wash by")
    expect(page.locator("#task-news")).to_be_empty()
    server.send(
        "POST", "beds/asleep/tasks", {"kind": "bloods", "due": datetime.now(UTC).isoformat()}
    )
    expect(page.locator("#task-news")).to_have_text("1 task is due now")
    expect(page.locator("#advice")).to_contain_text("Do not wait")
    page.goto(server.url + "/?bed=asleep&view=door")
    expect(page.locator("#bed-name")).to_have_text("Bed asleep")
    assert page.locator("#door").inner_text().strip() == "Please ask the nurse"
    page.go_back()

    page.get_by_role("link", name="Ward").tap()
    expect(tile(page, "awake")).to_contain_text("Awake: 2 tasks waiting")
    expect(tile(page, "asleep")).to_contain_text("1 task is due now")
    tile(page, "asleep").tap()
    press(page, "Done: Bloods")
    expect(page.locator("#tasks li")).to_have_count(1)
    press(page, "Remove: Wash")
    expect(page.locator("#tasks li")).to_have_count(0)
    assert [event["kind"] for event in server.get("beds/asleep/entries")["events"]] == ["bloods"]


def test_handover_offers_both_nights_with_the_servers_figures(server, bedside):
    page, last = bedside("night"), server.get("beds/night/handover?night=last")
    choose(page, "Handover")
    shown = page.locator(".handover")
    expect(page.get_by_role("button", name="Last night")).to_have_attribute("aria-pressed", "true")
    expect(shown).to_contain_text(f"Asleep{whole_minutes(last['sleep_s'])} min")
    expect(shown).to_contain_text(f"known for {last['coverage']:.0%} of the night. The patient may")
    expect(shown).to_contain_text("5 min: The EEG is flat, or a lead is off.")
    expect(shown).to_contain_text("1 × EEG lead off")
    press(page, "Tonight so far")
    expect(shown).to_contain_text("5 Jan 2026, 22:00")
    expect(shown).to_contain_text("known for 100% of the night")

    seconds = [0, 29, 30, 89, 90, 3569]
    told = page.evaluate(
        "async (all) => all.map((await import('/static/lib/format.js')).duration)", [*seconds, 3570]
    )
    assert told == [*(f"{whole_minutes(s)} min" for s in seconds), "1 h 0 min"]
    around_a_change_of_clock = ["2026-03-29T01:30", "2026-03-29T03:30", "2026-10-25T03:30"]
    read = "async (all) => all.map((await import('/static/lib/format.js')).fromWardTime)"
    assert page.evaluate(read, around_a_change_of_clock) == [
        1000 * datetime.fromisoformat(shown).replace(tzinfo=ZoneInfo(ZONE)).timestamp()
        for shown in around_a_change_of_clock
    ]


def test_open_screens_drop_what_they_had_of_sleep_when_a_bed_is_blinded(server, bedside):
    page = bedside("night")
    desk, other = page.context.new_page(), page.context.new_page()
    desk.goto(server.url + "/ward")
    other.goto(server.url + "/?bed=night&view=full")
    eventually(lambda: np.isfinite(drawn(other, "states", "deep")).any())
    strip_is_drawn = "c => c.getContext('2d').getImageData(0, 0, 999, 99).data.some(Boolean)"
    strip = tile(desk, "night").locator("canvas").first
    eventually(lambda: strip.evaluate(strip_is_drawn))
    choose(other, "Handover")
    expect(other.locator(".handover")).to_be_visible()

    press(page, "Patient")
    page.get_by_label("Blinded").check()
    answer(page, "Save", "Saved.")
    try:
        expect(other.locator("#state")).to_have_text("Blinded")
        expect(other.get_by_role("dialog")).to_have_count(0)
        assert not re.search(
            r"\d min\b|Deep|IDOS 0", other.locator("#monitor").text_content().replace("5½ min", "")
        )
        assert not other.locator("#states").evaluate(strip_is_drawn)
        assert_in_sight(other.locator("#quality", has_text="Good"))
        assert_in_sight(other.locator("#hr", has_text=re.compile(r"\d")))
        expect(tile(desk, "night")).to_contain_text(re.compile("Blinded.*EEG signal: Good$"))
        assert not strip.evaluate(strip_is_drawn)
    finally:
        server.send("PATCH", "beds/night/recording", {"blinded": False})
    expect(other.locator("#state")).to_contain_text("Asleep")
    eventually(lambda: np.isfinite(drawn(other, "states", "deep")).any())
