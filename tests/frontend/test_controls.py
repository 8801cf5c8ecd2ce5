"""A control does what the nurse meant, once, and says truly whether it did."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.frontend.alarmed_ward import (
    HIGH,
    PHONE,
    acknowledge,
    alarms,
    cause,
    sent,
    tile,
)
from tests.frontend.looking import (
    assert_in_sight,
    choose,
    middle,
    press,
)
from tests.serving import eventually

NOTHING_IS_HELD = "[...document.querySelectorAll('button')].every((b) => !b.getAnimations().length)"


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


def test_a_typed_limit_alarms_unless_it_is_left_off_on_purpose(ward, look):
    page = look("/?bed=2", PHONE)
    choose(page, "Limits")
    page.get_by_label("Heart rate over: Limit").fill("141")
    page.get_by_label("Heart rate under: Limit").fill("145")
    press(page, "Save")
    assert_in_sight(page.get_by_text("“Heart rate under” must be lower than its upper limit."))
    page.get_by_label("Heart rate under: Limit").fill("31")
    page.get_by_role("checkbox", name="Heart rate under").tap()
    assert page.get_by_role("dialog").evaluate("e => e.scrollWidth <= e.clientWidth")
    press(page, "Save")
    assert_in_sight(page.get_by_text("“Heart rate under” will not alarm"))
    press(page, "Save")
    expect(page.locator("#notice")).to_have_text("Saved.")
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
