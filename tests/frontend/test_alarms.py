"""Every alarm is seen and heard, on every page."""

import re

from playwright.sync_api import expect

from tests.frontend.alarmed_ward import (
    HIGH,
    LOW,
    PASSWORD,
    PHONE,
    acknowledge,
    alarms,
    cause,
    hears,
    log_in,
    row,
    sent,
    tile,
)
from tests.frontend.looking import (
    HIGH_HZ,
    MEDIUM_HZ,
    assert_accessible,
    assert_in_sight,
    choose,
    press,
)
from tests.serving import eventually


def test_every_alarm_can_be_seen_on_a_phone(ward, look):
    cause(ward, "1", HIGH)
    acknowledge(ward, "1", HIGH)
    cause(ward, "123", *LOW)
    page = look("/ward", PHONE)
    expect(page.locator(".alarm").first).to_contain_text(re.compile("Heart rate.*acknowledged"))
    more = page.get_by_role("button", name=re.compile(r"\d more, \d not acknowledged"))
    more.tap()
    expect(page.locator(".alarm")).to_have_count(len(alarms(ward)))
    assert_accessible(page)
    row(page, "has passed").scroll_into_view_if_needed()
    assert_in_sight(row(page, "has passed"))
    cause(ward, "23", HIGH)
    assert_in_sight(row(page, "Bed 3: Heart rate"))
    press(page, "Show fewer")

    acknowledge(ward, "23", HIGH)
    tile(page, 4).tap()
    page.get_by_role("button", name="Note…").scroll_into_view_if_needed()
    cause(ward, "4", LOW[0])
    assert_in_sight(row(page, "Bed 4: IDOS"))
    assert page.evaluate("scrollY") > 0
    choose(page, "Limits")
    banner, dialog = (page.locator(each).bounding_box() for each in ("#banner", "dialog"))
    assert dialog["y"] >= banner["y"] + banner["height"]


def test_no_data_stays_in_sight_on_a_phone(look):
    page = look("/?bed=absent", PHONE)
    expect(page.locator("#no-data")).to_contain_text("There is no bed")
    page.set_viewport_size({"width": 390, "height": 400})
    page.get_by_role("button", name="Add task…").scroll_into_view_if_needed()
    assert page.evaluate("scrollY") > 300
    assert_in_sight(page.locator("#no-data"))


def test_a_screen_that_watches_the_ward_does_so_on_every_page(ward, look):
    page = look("/ward")
    tile(page, 1).tap()
    expect(page.locator("#state")).to_contain_text("Asleep")
    page.evaluate("window.first = audio")
    cause(ward, "2", HIGH)
    assert_in_sight(row(page, "Bed 2: Heart rate"))
    hears(page, HIGH_HZ)
    choose(page, "Review")
    expect(page.locator("#moment-state")).to_contain_text("Asleep")
    assert_in_sight(row(page, "Bed 2: Heart rate"))
    page.context.route("**/report", lambda route: route.fulfill(body="It takes long to make."))
    with page.expect_popup() as report:
        page.get_by_role("link", name="Report", exact=True).tap()
    report.value.close()
    page.go_back()
    page.go_back()
    expect(tile(page, 2)).to_contain_text("Heart rate")
    assert page.evaluate("audio === first && audio.state") == "running"

    tile(page, 3).tap()
    expect(page.locator("#bed-name")).to_have_text("Bed 3")
    page.reload()
    assert_in_sight(row(page, "Bed 2: Heart rate"))
    press(page, "Ward alarms")
    expect(page.locator("#notice")).to_contain_text("no longer sounds")
    expect(row(page, "Bed 2")).to_be_hidden()


def test_a_bedside_pauses_only_its_bed_and_a_new_alarm_ends_the_word_paused(ward, look):
    cause(ward, "12", HIGH)
    bedside, desk = look("/?bed=1"), look("/ward")
    expect(desk.get_by_role("button", name="Pause audio (2 alarms)")).to_be_visible()
    press(bedside, "Pause audio")
    expect(bedside.get_by_text("Audio paused")).to_be_visible()
    assert [alarms(ward)[bed, HIGH]["sounding"] for bed in "12"] == [False, True]
    press(desk, "Pause audio (1 alarm)")
    expect(desk.get_by_text("Audio paused")).to_be_visible()
    cause(ward, "1", LOW[0])
    for page in (bedside, desk):
        expect(page.get_by_role("button", name="Pause audio")).to_be_visible()
        expect(page.get_by_text("Audio paused")).to_be_hidden()


def test_a_screen_whose_login_ends_sounds_says_why_and_comes_back(ward, look):
    page = look("/ward", name="kim")
    expect(tile(page, 1)).to_contain_text("Asleep")
    page.request.post(f"{ward.url}/api/v1/logout")
    expect(page.locator("#no-alarms")).to_contain_text("login has ended")
    hears(page, MEDIUM_HZ)
    expect(page.locator(".tile, .alarm")).to_have_count(0)
    cause(ward, "2", HIGH)
    log_in(page, ward)  # as on another tab
    assert_in_sight(row(page, "Bed 2: Heart rate"))
    expect(tile(page, 1)).to_contain_text("Asleep")

    page.request.post(f"{ward.url}/api/v1/logout")
    expect(page.locator("#no-alarms")).to_contain_text("A high-priority alarm was sounding")
    assert_in_sight(page.locator("#no-alarms"))
    assert page.evaluate("tones.at(-1)") == HIGH_HZ
    assert_accessible(page)
    page.get_by_label("Name").fill("kim")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Log in")
    expect(tile(page, 2)).to_contain_text("Heart rate")
    expect(page.locator("#no-alarms")).to_be_empty()

    with page.expect_navigation():
        choose(page, "Log out")
    expect(page.get_by_label("Password")).to_be_visible()
    expect(page.locator("#banner")).to_have_text("", use_inner_text=True)
    assert page.evaluate("window.audio") is None


def test_tiles_and_the_summary_tell_every_alarm_as_it_is(ward, look):
    page = look("/ward")
    expect(tile(page, 4)).to_contain_text("has passed: Unusual rhythmic EEG")
    cause(ward, "1", HIGH)
    acknowledge(ward, "1", HIGH)
    ward.send("PATCH", "beds/3/recording", {"sedation": "sedated"})
    expect(tile(page, 1)).to_have_css("border-style", "dashed")
    expect(page.locator("#census")).to_contain_text(re.compile("1 unknown.*2 with an alarm"))
    ward.send("PATCH", "beds/3/recording", {"sedation": None})
    cause(ward, "1", LOW[0])
    expect(tile(page, 1)).to_have_css("border-style", "solid")
    expect(tile(page, 1)).to_contain_text("Heart rate")
    assert_in_sight(tile(page, 1).locator(".lamp.low.lit"))


def test_review_never_denies_an_alarm_that_was_raised(ward, look):
    page = look("/recordings", name="lee")
    expect(page.locator("#who")).to_have_text("lee · view only")
    page.route("**/recordings/*/alarms", lambda route: route.abort())
    page.get_by_role("link", name=ward.bed("4")["pseudonym"]).tap()
    press(page, "Previous event")
    expect(page.locator("#notice")).to_contain_text("Events and alarms are not loaded")
    expect(page.get_by_role("row", name="Alarm: Unusual rhythmic")).to_be_hidden()
    page.unroute("**/recordings/*/alarms")
    press(page, "Previous event")
    expect(page.locator("#moment")).to_contain_text("Alarm: ")
    expect(page.get_by_role("row", name="Alarm: Unusual rhythmic")).to_be_visible()
    expect(page.get_by_text("kim")).to_have_count(0)


def test_a_screen_says_whether_it_can_sound_and_shows_the_wards_notices(look):
    page = look("/recordings", PHONE)
    reports = sent(page, "/screens")

    def has_reported(can_sound, bed):
        eventually(lambda: page.title() and reports[-1:] == [{"can_sound": can_sound, "bed": bed}])

    notices = [{"code": "unheard", "text": "No <b>screen</b> can sound alarms"}]
    page.route("**/screens", lambda route: route.fulfill(json=notices))
    page.evaluate("now = performance.now.bind(performance), performance.now = () => now() + 5000")
    assert_in_sight(page.get_by_text(notices[0]["text"]))
    has_reported(False, None)
    page.goto(page.url.replace("recordings", "?bed=1"))
    has_reported(False, "1")
    assert_in_sight(page.get_by_text(notices[0]["text"]))
    choose(page, "Sound")
    has_reported(True, "1")
    assert page.evaluate("tones") == []
    page.get_by_role("link", name="Ward").tap()
    has_reported(True, None)
    page.evaluate("audio.suspend()")
    has_reported(False, None)
    notices.clear()
    page.get_by_role("button", name="Sound is blocked").tap()
    has_reported(True, None)
    expect(page.locator("#ward-notices")).to_be_empty()
    page.route_web_socket("**/stream*", lambda silent: None)
    page.reload()
    page.get_by_role("heading", level=1).tap()
    expect(page.locator("#sound-blocked")).to_be_hidden()
    has_reported(False, None)


def test_a_nurse_answers_whether_the_patient_is_the_same(serve, screen, tmp_path):
    first = serve("1=sim:?seed=1&history=60", "2=sim:?seed=1&history=60", folder=tmp_path)
    eventually(lambda: all(map(first.is_running, "12")))
    first.send("PATCH", "beds/1/recording", {"pseudonym": "Heron"})
    first.send("PATCH", "beds/2/recording", {"sedation": "sedated"})
    first.kill()
    server, page = serve("1=sim:?seed=2", "2=sim:?seed=2", folder=tmp_path), screen(*PHONE)
    for bed, answer, told in (("1", "Same patient", "Heron"), ("2", "New patient", "sedation")):
        page.goto(f"{server.url}/?bed={bed}")
        for name in ("Same patient", "New patient", "Acknowledge"):
            assert_in_sight(row(page, "same patient?").get_by_role("button", name=name))
        press(page, answer)
        expect(page.get_by_role("dialog")).to_contain_text(told)
        assert_accessible(page)
        page.get_by_role("dialog").get_by_role("button", name=answer).tap()
        expect(row(page, "same patient?")).to_be_hidden()
    assert (server.bed("1")["pseudonym"], server.bed("2")["sedation"]) == ("Heron", None)
