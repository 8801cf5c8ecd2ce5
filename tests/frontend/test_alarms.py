"""No alarm is lost between the server and the nurse. These tests share one ward."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from idos.server.auth.access import COOKIE
from idos.server.auth.accounts import Accounts
from tests.frontend.looking import (
    HEAR,
    HIGH_HZ,
    MEDIUM_HZ,
    assert_accessible,
    assert_in_sight,
    middle,
    press,
)
from tests.serving import Server, eventually

PASSWORD = "correct horse"
PHONE = (390, 844)
ASLEEP = "sim:?history=400&stages=N2:99"
LIMITS = {"hr_high": 40, "idos_high": 1e-5, "lf_hf_high": 0.01}
HIGH, *LOW = LIMITS
NOTHING_IS_HELD = "[...document.querySelectorAll('button')].every((b) => !b.getAnimations().length)"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Bed 4 has an alarm that has passed."""
    folder = tmp_path_factory.mktemp("ward")
    Accounts(folder).add_user("kim", "nurse", PASSWORD)
    Accounts(folder).add_user("lee", "researcher", PASSWORD)
    passed = "4=sim:?history=700&stages=N2:99&faults=discharges@100-300"
    # The notice would come at some moment in a test, and move the page.
    (folder / "ward.toml").write_text("warn_nobody_listening = false")
    beds, options = [f"{n}={ASLEEP}&seed={n}" for n in "123"], ["--config", folder / "ward.toml"]
    with Server(*beds, passed, folder=folder, options=options) as running:
        running.send("POST", "login", {"name": "kim", "password": PASSWORD})
        eventually(lambda: all(map(running.is_running, "1234")))
        yield running


@pytest.fixture
def ward(server):
    yield server
    server.send("DELETE", "alarms/pause")
    for bed in "1234":
        server.send("PATCH", f"beds/{bed}/limits", {code: {"enabled": False} for code in LIMITS})


@pytest.fixture
def look(ward, screen):
    def open_screen(path, size=(1024, 768), name=None):
        """Without a name, it shares the tests' login, since checking a password is slow."""
        page = screen(*size)
        page.add_init_script(HEAR)
        if name:
            log_in(page, ward, name)
        else:
            shared = {"name": COOKIE, "value": ward.http.cookies[COOKIE], "url": ward.url}
            page.context.add_cookies([shared])
        page.goto(ward.url + path)
        expect(page.get_by_role("button", name="Log out")).to_be_visible()
        page.get_by_role("heading", level=1).tap()  # the browser now allows sound
        expect(page.locator("#sound-blocked")).to_be_hidden()
        return page

    return open_screen


def log_in(page, ward, name="kim"):
    page.request.post(f"{ward.url}/api/v1/login", data={"name": name, "password": PASSWORD})


def alarms(ward):
    return {(alarm["bed"], alarm["code"]): alarm for alarm in ward.get("alarms")}


def cause(ward, beds, *codes):
    limits = {code: {"enabled": True, "value": LIMITS[code], "delay_s": 0} for code in codes}
    for bed in beds:
        ward.send("PATCH", f"beds/{bed}/limits", limits)
    eventually(lambda: {(bed, code) for bed in beds for code in codes} <= alarms(ward).keys())


def acknowledge(ward, beds, code):
    for bed in beds:
        ward.send("POST", f"beds/{bed}/alarms/acknowledge", {"code": code})


def row(page, text):
    return page.locator(".alarm", has_text=text)


def tile(page, bed):
    return page.locator(f".tile[href$='={bed}']")


def hears(page, hz):
    eventually(lambda: hz in page.evaluate("tones"))


def sent(page, ending):
    """The bodies of the page's posts to this address, from now on."""
    bodies = []

    def note(request):
        if request.method == "POST" and request.url.endswith(ending):
            bodies.append(request.post_data_json)

    page.on("request", note)
    return bodies


@contextmanager
def double_tap(page, locator):
    """The body runs between the taps. The page's clock stands still, however slow the machine."""
    place = middle(locator)
    page.evaluate("""() => {
      const later = setTimeout, held = [];
      window.setTimeout = (job, ms) => (ms < 1000 ? -held.push(job) : later(job, ms));
      window.release = () => { window.setTimeout = later; for (const job of held) job(); };
    }""")
    page.touchscreen.tap(*place)
    yield
    eventually(lambda: page.evaluate(NOTHING_IS_HELD))  # so that only the shield is in the way
    page.touchscreen.tap(*place)
    page.evaluate("release()")


def test_a_double_tap_acts_once(ward, look):
    cause(ward, "12", HIGH)
    page = look("/ward", PHONE)
    answers, events = sent(page, "/acknowledge"), sent(page, "/events")
    first = page.locator(".alarm").first
    with double_tap(page, first.get_by_role("button")):
        expect(page.locator(".alarm").nth(1)).to_contain_text("acknowledged")
    expect(first.get_by_role("button", name="Acknowledge")).to_be_visible()
    (answered,) = (a for a in alarms(ward).values() if a["state"] == "acknowledged")
    assert answers == [{"code": HIGH, "since": answered["since"]}]

    tile(page, 3).tap()
    with double_tap(page, page.get_by_role("button", name="Turning")):
        expect(page.locator("#notice")).to_have_text("Marked: Turning")
    page.set_viewport_size({"width": 1024, "height": 768})
    press(page, "Note…")
    cancel = page.get_by_role("button", name="Cancel")
    (x, y), trend = middle(cancel), page.locator("#cursor").bounding_box()
    assert 0 < x - trend["x"] < trend["width"]
    assert 0 < y - trend["y"] < trend["height"]
    with double_tap(page, cancel):
        expect(page.get_by_role("dialog")).to_be_hidden()
    expect(page.locator("#cursor-text")).to_be_hidden()
    assert events == [{"kind": "turning"}]


def test_a_control_that_comes_under_the_finger_does_nothing(ward, look):
    cause(ward, "12", HIGH)
    page = look("/ward", PHONE)
    answers, first = sent(page, "/acknowledge"), page.locator(".alarm").first
    x, y = middle(first.get_by_role("button"))
    bed = "1" if "Bed 1" in first.inner_text() else "2"
    # A touch that is held for long is no tap, so the two halves are sent as the browser sends them.
    at_finger = "([x, y, type]) => document.elementFromPoint(x, y).dispatchEvent(%s)"
    send = at_finger % "new PointerEvent(type, {bubbles: true, detail: 1, clientX: x, clientY: y})"
    page.evaluate(send, [x, y, "pointerdown"])
    acknowledge(ward, bed, HIGH)
    expect(first).not_to_contain_text(f"Bed {bed}")
    assert middle(first.get_by_role("button")) == (x, y)
    page.evaluate(send, [x, y, "click"])
    expect(page.locator("#notice")).to_contain_text("The screen moved")

    # An alarm that comes just before the finger does. Its hold is made to last.
    page.evaluate("""() => {
      const animate = Element.prototype.animate;
      Element.prototype.animate = function (frames) { return animate.call(this, frames, 1e6); };
      document.getElementById("notice").textContent = "";
    }""")
    acknowledge(ward, "12", HIGH)
    cause(ward, "3", HIGH)
    expect(first).to_contain_text("Bed 3")
    expect(page.locator("html")).not_to_have_class("tapped")
    page.touchscreen.tap(x, y)
    expect(page.locator("#notice")).to_contain_text("The screen moved")
    assert answers == []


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
    press(page, "Limits")
    banner, dialog = (page.locator(each).bounding_box() for each in ("#banner", "dialog"))
    assert dialog["y"] >= banner["y"] + banner["height"]


def test_no_data_stays_in_sight_on_a_phone(look):
    page = look("/?bed=absent", PHONE)
    expect(page.locator("#no-data")).to_contain_text("There is no bed")
    page.set_viewport_size({"width": 390, "height": 500})
    page.get_by_role("button", name="Note…").scroll_into_view_if_needed()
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
    page.get_by_role("link", name="Review", exact=True).tap()
    expect(page.locator("#moment-state")).to_contain_text("Asleep")
    assert_in_sight(row(page, "Bed 2: Heart rate"))
    page.context.route("**/report", lambda route: route.fulfill(body="It takes long to make."))
    with page.expect_popup() as report:
        page.get_by_role("link", name="Report").tap()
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
        press(page, "Log out")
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


def test_a_typed_limit_alarms_unless_it_is_left_off_on_purpose(ward, look):
    page = look("/?bed=2", PHONE)
    press(page, "Limits")
    page.get_by_label("Heart rate over: limit").fill("141")
    page.get_by_label("Heart rate under: limit").fill("31")
    page.get_by_role("checkbox", name="Heart rate under").tap()
    assert page.get_by_role("dialog").evaluate("e => e.scrollWidth <= e.clientWidth")
    press(page, "Save")
    assert_in_sight(page.get_by_text("“Heart rate under” will not alarm"))
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_be_hidden()
    limits = ward.get("beds/2/limits")
    saved = [(limits[code]["value"], limits[code]["enabled"]) for code in ("hr_high", "hr_low")]
    assert saved == [(141, True), (31, False)]


def test_an_action_whose_answer_is_lost_is_not_called_not_done(ward, look):
    page = look("/?bed=2")
    expect(page.locator("#state")).to_contain_text("Asleep")
    waiting = []
    page.route("**/beds/2/events", lambda route: waiting.append(route))
    press(page, "Suction")
    suction = page.get_by_role("button", name="Suction")
    expect(suction).to_be_disabled()
    suction.press("Enter")
    eventually(lambda: page.title() and waiting)
    (route,) = waiting
    route.fetch()
    route.abort()
    expect(page.locator("#notice")).to_contain_text(
        re.compile("^Not confirmed.*may have been done")
    )
    assert ward.bed("2")["events"] == 1


def test_review_never_denies_an_alarm_that_was_raised(ward, look):
    page = look("/recordings", name="lee")
    page.route("**/recordings/*/alarms", lambda route: route.abort())
    page.get_by_role("link", name=ward.bed("4")["pseudonym"]).tap()
    press(page, "Previous event")
    expect(page.locator("#notice")).to_contain_text("Events and alarms are not loaded")
    page.unroute("**/recordings/*/alarms")
    expect(page.get_by_role("row", name="Alarm: Unusual rhythmic")).to_be_hidden()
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
    press(page, "Sound")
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
