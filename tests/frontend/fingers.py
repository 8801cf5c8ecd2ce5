"""Swipes and pinches, which Playwright lacks, as Chromium gets them from a touch screen."""

from playwright.sync_api import expect

_STEPS = 4
SMALL_TARGETS = """() => [...document.querySelectorAll("button, a, select, summary, input, label")]
  .filter((e) => e.checkVisibility() && e.type !== "checkbox")
  .filter((e) => Math.min(e.offsetWidth, e.offsetHeight) < 44)
  .map((e) => e.outerHTML)"""


def slide(locator, *fingers):
    """Each finger goes from one share of the element's width to another."""
    expect(locator.page.locator("html.tapped")).to_have_count(0)  # a tap's place is shielded
    locator.scroll_into_view_if_needed()
    box, session = locator.bounding_box(), locator.page.context.new_cdp_session(locator.page)
    for step in range(_STEPS + 1):
        places = (first + (last - first) * step / _STEPS for first, last in fingers)
        points = [
            {"id": n, "x": box["x"] + place * box["width"], "y": box["y"] + box["height"] / 2}
            for n, place in enumerate(places)
        ]
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    session.detach()
