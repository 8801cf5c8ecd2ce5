import re

import numpy as np
from playwright.sync_api import expect

from idos.server.auth.accounts import Accounts
from tests.frontend.looking import HEAR, assert_accessible, choose, drawn, press
from tests.serving import eventually


def test_an_alarm_from_raising_to_acknowledgement_on_two_screens(serve, screen):
    server = serve("1=sim:?history=400&stages=N2:99", "2=sim:")
    bedside, desk = screen(), screen(1920, 1080)
    for page, path in ((bedside, "/"), (desk, "/ward")):
        page.add_init_script(HEAR)
        page.goto(server.url + path)
        expect(page.locator("#no-data")).to_be_hidden()
    desk.evaluate("audio.suspend()")
    desk.get_by_role("button", name="Sound is blocked").click()
    expect(desk.locator("#sound-blocked")).to_be_hidden()

    choose(bedside, "Limits")
    bedside.get_by_role("checkbox", name="Heart rate over").check()
    bedside.get_by_label("Heart rate over: Limit").fill("40")
    bedside.get_by_label("Heart rate over: Delay").fill("0")
    bedside.keyboard.press("Enter")
    alarms = [page.locator(".alarm.high") for page in (bedside, desk)]
    for alarm in alarms:
        expect(alarm).to_contain_text("Heart rate over 40")
    expect(desk.locator(".tile.high")).to_contain_text("Asleep")
    eventually(lambda: desk.evaluate("tones.length") >= 10)
    assert bedside.evaluate("tones") == []

    press(bedside, "Pause audio")
    expect(desk.get_by_role("button", name=re.compile(r"Audio paused \d:\d\d"))).to_be_visible()
    assert not server.alarms()["hr_high"]["sounding"]
    alarms[1].get_by_role("button", name="Acknowledge").press("Enter")
    for alarm in alarms:
        expect(alarm).to_contain_text("acknowledged")

    choose(bedside, "Review")
    expect(
        bedside.get_by_role("row", name="(local) acknowledged Heart rate over 40")
    ).to_be_visible()
    assert_accessible(bedside)
    with bedside.expect_download() as download:
        bedside.get_by_role("link", name="Download EDF+").tap()
    assert download.value.path().read_bytes().startswith(b"0       auto-")


def test_the_server_dies_and_comes_back(serve, screen, tmp_path):
    bed = "1=sim:?history=900&stages=N3:99"
    first = serve(bed, folder=tmp_path)
    bedside, desk = screen(), screen()
    bedside.goto(first.url + "/?view=full")
    desk.goto(first.url + "/ward")
    expect(desk.locator(".tile")).to_contain_text("Asleep")
    expect(bedside.locator("#state")).to_contain_text("Asleep")
    first.kill()
    for page in (bedside, desk):
        expect(page.locator("#no-data")).to_contain_text("No connection")
        expect(page.locator("#state, .tile .state")).to_be_hidden()
    assert_accessible(bedside)
    press(bedside, "Turning")
    expect(bedside.locator("#notice")).to_contain_text("Not done")

    serve(bed, folder=tmp_path, port=first.port)
    expect(desk.locator(".tile")).to_contain_text("Asleep")
    expect(bedside.locator("#day")).to_have_text(re.compile("1[4-9] min"))
    assert np.isfinite(drawn(bedside, "trend", "line")).sum() > 8


def test_a_patient_from_admission_to_handover(serve, page, tmp_path):
    Accounts(tmp_path).add_user("kim", "nurse", "correct horse")
    server = serve("1=sim:?start=2026-01-05T22:00&history=1200&stages=N3:99", folder=tmp_path)
    page.goto(server.url + "/?bed=1")
    expect(page.get_by_role("button", name="Log in")).to_be_enabled()
    page.get_by_label("Name").fill("kim")
    page.get_by_label("Password").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.locator("#problem")).to_contain_text("wrong")
    assert_accessible(page)
    page.get_by_label("Password").fill("correct horse")
    page.keyboard.press("Enter")
    expect(page.locator("#state")).to_contain_text("Asleep")

    press(page, "Suction")
    eventually(lambda: np.isfinite(drawn(page, "trend", "event")).any())
    press(page, "Note…")
    page.get_by_label("Text").fill("<img src=x> lamp on")
    press(page, "Add note")
    expect(page.get_by_role("dialog")).to_be_hidden()
    press(page, "Handover")
    expect(page.get_by_role("dialog")).to_contain_text("Note: <img src=x> lamp on")
    page.keyboard.press("Escape")

    page.get_by_role("slider").press("Home")
    for _ in range(20):
        page.keyboard.press("ArrowRight")
    expect(page.locator("#cursor-text")).to_contain_text(re.compile(r"Deep sleep · IDOS 0\.00"))

    press(page, "Patient")
    page.get_by_label("Sedated or paralysed").select_option("Paralysed")
    expect(page.get_by_label("Blinded")).to_have_count(0)
    press(page, "Save")
    expect(page.locator("#state")).to_have_text("Unknown")
    expect(page.locator("#advice")).to_contain_text("Paralysed")
    expect(page.locator("#alarms")).to_contain_text("Alarms suspended: Awake at night")

    press(page, "Add task…")
    press(page, "Wash")
    expect(page.locator("#tasks li")).to_have_count(1)
    page.set_viewport_size({"width": 390, "height": 844})
    press(page, "Patient")
    press(page, "End recording…")
    expect(page.get_by_role("dialog")).to_contain_text("not done, and will be removed: Wash")
    press(page, "End recording")
    expect(page.locator("#no-data")).to_contain_text("Empty bed")
    expect(page.locator("#actions")).to_be_hidden()
    expect(page.locator("#cursor-text a[href]")).to_have_count(0)
    press(page, "Start recording")
    page.get_by_label("Pseudonym").fill("Heron/1")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Use up to 32 letters and digits")
    page.get_by_label("Pseudonym").fill("Heron")
    page.keyboard.press("Enter")
    for lead in ("#eeg-verdict", "#ecg-verdict"):
        expect(page.locator(lead)).to_have_text("✓ Good signal")
    press(page, "Close")
    expect(page.locator("#pseudonym")).to_have_text("Heron")
    expect(page.locator("#idos-note")).to_contain_text("Warming up")
    assert np.isnan(drawn(page, "trend", "line")).all()

    page.set_viewport_size({"width": 1024, "height": 768})
    page.goto(server.url + "/recordings")
    expect(page.get_by_role("row")).to_have_count(3)
    assert_accessible(page)
    page.get_by_role("link", name=re.compile("auto-")).tap()
    expect(page.locator("#origin")).to_contain_text("NOT LIVE")
    eventually(lambda: np.isfinite(drawn(page, "trend", "line")).sum() > 30)
    page.get_by_role("link", name="Report", exact=True).tap()
    expect(page.get_by_role("heading", level=1)).to_contain_text("SIMULATED")
    expect(page.locator(".summary")).to_contain_text("Slept")
    expect(page.locator(".summary")).to_have_css("border-left-width", "4px")
    expect(page.get_by_role("cell", name="suction")).to_be_visible()
    assert "lamp on" not in page.content()
    assert_accessible(page)


def test_the_screen_that_sounds_stays_awake_or_says_that_it_cannot(serve, screen):
    url, desk, old = serve("1=sim:").url + "/ward", screen(), screen()
    desk.add_init_script("navigator.wakeLock.request = async (kind) => (window.lock = { kind })")
    desk.goto(url)
    eventually(lambda: desk.evaluate("navigator.locks.query()")["held"])
    assert desk.evaluate("lock.kind") == "screen"
    desk.evaluate("(released => { window.lock = null; released(); })(lock.onrelease)")
    eventually(lambda: desk.evaluate("lock"))
    expect(desk.locator("#may-sleep")).to_be_empty()
    old.add_init_script("delete Navigator.prototype.wakeLock")
    old.goto(url)
    expect(old.locator("#may-sleep")).to_contain_text("may go to sleep")
