import re
from itertools import pairwise

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.frontend.fingers import SMALL_TARGETS, slide
from tests.frontend.looking import assert_accessible, drawn, press
from tests.serving import Server, eventually

BED = "1=sim:?start=2026-01-06T01:00&history=3600&stages=W:10,N3:99&keep=EOG&room=1"
FAULTS = "&faults=lead_off@1800-1900,discharges@3300-99999"
SIZES = [(1920, 1080), (1200, 700), (1024, 768), (820, 1180), (390, 844)]
NOTE = "Her daughter <b>called</b>, and will visit before the scan tomorrow morning"
VALUES = """time,name,value,unit
2026-01-06 01:10,rass,-3,
2026-01-06 01:10,cam_icu,1,
2026-01-06 01:10:20,propofol,20,mg
2026-01-06 01:10:40,morphine,2.5,mg
2026-01-06 01:12,melatonin,3,mg
2026-01-06 01:20,rcsq_1,40,
2026-01-06 01:20,rcsq_5,70,
"""
# Notes where each text of a lane is drawn, since the canvas was last wiped.
NOTE_LABELS = """
window.labels = {};
const pen = CanvasRenderingContext2D.prototype, { fillText, clearRect } = pen;
pen.clearRect = function (...all) {
  labels[this.canvas.id] = [];
  clearRect.apply(this, all);
};
pen.fillText = function (text, x, y) {
  const box = this.measureText(text);
  const [left, right] = [x - box.actualBoundingBoxLeft, x + box.actualBoundingBoxRight];
  if (text) labels[this.canvas.id]?.push([left, right, text]);
  fillText.call(this, text, x, y);
};
"""
OVERLAPS = """() => {
  const visible = (e) => e.checkVisibility({ visibilityProperty: true });
  const boxes = [];
  for (const e of document.querySelectorAll("canvas, button, a.button"))
    if (visible(e)) boxes.push([e, e.getBoundingClientRect()]);
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const e = texts.currentNode.parentElement, range = document.createRange();
    range.selectNode(texts.currentNode);
    if (texts.currentNode.data.trim() && visible(e) && !e.closest("button, a.button"))
      for (const box of range.getClientRects()) boxes.push([e, box]);
  }
  const name = (e) => e.id || e.textContent.slice(0, 30) || e.ariaLabel, found = [];
  boxes.forEach(([e, a], i) => {
    if (a.right > innerWidth + 1) found.push(`${name(e)} is off the screen`);
    if (e.tagName === "CANVAS" && (a.height < 9 || a.width < 100))
      found.push(`${name(e)} collapsed`);
    if (["trend", "spectrum", "page-traces"].includes(e.id) && a.height < 36)
      found.push(`${e.id} is flat`);
    for (const [other, b] of boxes.slice(0, i)) {
      const wide = Math.min(a.right, b.right) - Math.max(a.left, b.left);
      const high = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
      if (e !== other && wide > 2 && high > 0.3 * Math.min(a.height, b.height))
        found.push(`${name(e)} overlaps ${name(other)}`);
    }
  });
  return found;
}"""


@pytest.fixture(scope="module")
def server():
    with Server(BED + FAULTS, *(f"{n}=sim:" for n in range(2, 6))) as running:
        running.reaches(3600)
        running.http.post("/api/v1/beds/1/values/import", content=VALUES).raise_for_status()
        running.send("POST", "beds/1/events", {"kind": "note", "text": NOTE})
        running.review = f"{running.url}/recordings?id={running.bed()['recording']}"
        yield running


def test_at_a_desk_from_the_bedside_trend_to_an_alarms_eeg_and_a_shared_address(server, screen):
    page = screen(1920, 1080)
    page.goto(server.url + "/?bed=1&view=full")
    eventually(lambda: np.isfinite(drawn(page, "trend", "line")).sum() > 30)
    box = page.get_by_role("slider").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 1500 / 28800, box["y"] + 20)
    expect(page.locator("#moment")).to_contain_text(re.compile("01:2[45]:.*Deep sleep.*slow waves"))
    eventually(lambda: np.nanstd(np.append(drawn(page, "page-traces", "eeg"), 0)) > 10)
    expect(page.get_by_role("heading", name="Events and alarms")).to_be_visible()
    page.keyboard.press("n")
    expect(page.locator("#moment")).to_contain_text(re.compile("01:30:0.*Unknown.*lead is off"))
    page.keyboard.press("ArrowRight")
    press(page, "10 s")
    for _ in range(5):
        page.keyboard.press("+")
    expect(page).to_have_url(re.compile(r"t=183\d.*page=10&span=30"))

    moment = page.locator("#moment-time").inner_text()
    page.reload()
    expect(page.locator("#moment-time")).to_have_text(moment)
    expect(page.get_by_role("button", name="10 s")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("row", name="Alarm: Unusual rhythmic").get_by_role("button").tap()
    expect(page.locator("#moment-reason")).to_contain_text("Unusual rhythmic EEG")

    page.get_by_text("Filters and gain").tap()
    page.get_by_label("EEG low-pass").select_option("15 Hz")
    page.get_by_label("EOG gain").select_option("±50 µV")
    applied = "±100 µV · HP 0.3, LP 15 Hz; EOG.* ±50 µV · HP 0.3, LP 35 Hz"
    expect(page.locator("#page-traces")).to_have_accessible_name(re.compile(applied))


def test_on_a_phone_notes_and_values_are_read_and_pages_turned_by_touch(server, screen):
    page = screen(390, 844)
    page.add_init_script(NOTE_LABELS)
    page.goto(server.review + "&t=1780")
    surface, read_out = page.get_by_role("slider"), page.locator("#read-out")
    expect(page.locator("#lane-drugs")).to_be_visible()
    expect(page.locator("#level-light_lux")).to_be_visible()
    later, places = page.get_by_role("button", name="Later"), set()
    for _ in range(2):
        later.tap()
        places.add(later.evaluate("(e) => e.getBoundingClientRect().y + scrollY"))
        expect(page.locator("#moment-reason")).to_contain_text("lead is off")
    slide(page.locator("#page-surface"), (0.2, 0.8))
    slide(page.locator("#page-surface"), (0.2, 0.8))
    expect(page.locator("#moment")).to_contain_text(re.compile("01:29:40.*slow waves"))
    assert places == {later.evaluate("(e) => e.getBoundingClientRect().y + scrollY")}
    slide(page.locator("#page-surface"), (0.4, 0.1), (0.6, 0.9))
    expect(page.get_by_role("button", name="10 s")).to_have_attribute("aria-pressed", "true")

    labels = sorted(page.evaluate("labels['lane-drugs']"))
    assert any(text.startswith("×3 propofol") for *_, text in labels)
    assert all(a[1] <= b[0] for a, b in pairwise(labels))
    box = surface.bounding_box()
    told = {
        (0.17, 0): "RASS −3.*CAM-ICU positive.*propofol 20 mg.*morphine 2.5 mg",
        (0.33, 0): "RCSQ: depth 40, quality 70",
        (0.99, 0): NOTE,
        (0.5, box["height"] - 10): r"Noise: \d+ dB.*Light: \d+ lx",
    }
    for (share, y), text in told.items():
        surface.tap(position={"x": share * box["width"], "y": y + 5})
        expect(read_out).to_contain_text(re.compile(text))

    slide(surface, (0.45, 0.3), (0.55, 0.7))
    expect(page).to_have_url(re.compile(r"from=1[34]\d\d.*span=9\d\d"))
    slide(surface, (0.75, 0.25))
    expect(page).to_have_url(re.compile(r"from=1[89]\d\d.*span=9\d\d"))
    page.get_by_text("Filters and gain").tap()
    assert page.evaluate(SMALL_TARGETS) == []
    assert_accessible(page)


def test_review_retries_grows_shows_the_servers_totals_and_follows_blinding(server, page):
    def night(date, hours, **more):
        times = {"begin": f"{date}T22:00:00Z", "end": f"{date}T23:59:00Z", "date": date}
        return server.stored("periods")[0] | times | {"sleep_s": 3600 * hours, **more}

    unknown = {"unknown_by_reason": {"flat": 1200}, "coverage": 0.71}
    nights = [
        night("2026-01-03", 3, ongoing=False),
        night("2026-01-04", 4, ongoing=False, **unknown),
    ]
    nights.append(night("2026-01-05", 5))
    page.clock.install()
    page.route("**/periods", lambda route: route.fulfill(json=nights))
    page.route("**/api/v1/recordings/*", lambda route: route.abort(), times=1)
    page.route("**/traces?*", lambda route: route.abort())
    page.goto(server.review + "&t=100")
    expect(page.get_by_text("This page is not loaded. The server did not answer")).to_be_visible()
    press(page, "Try again")
    expect(page.locator("#page-signals")).to_contain_text("This page is not loaded")
    totals, report = page.locator(".totals"), page.get_by_role("link", name="Open its report")
    expect(totals).to_contain_text(re.compile("Asleep4 h 0 min.*Coverage71%.*20 min.*lead is off"))
    page.unroute("**/traces?*")
    page.locator("#page-signals").get_by_role("button", name="Try again").click()
    expect(page.locator("#moment")).to_contain_text("Awake")

    expect(report).to_have_attribute("href", re.compile("period=night&date=2026-01-04$"))
    page.get_by_label("Period").select_option("The whole stay")
    expect(report).to_have_attribute("href", re.compile("period=stay$"))
    expect(totals.get_by_role("row", name="Night of 4 Jan 2026 4 h 0 min")).to_contain_text("71%")

    last = int(page.get_by_role("slider").get_attribute("aria-valuemax"))
    eventually(
        lambda: server.get(f"recordings/{server.bed()['recording']}")["duration_s"] > last + 1
    )
    page.clock.fast_forward(10_000)
    expect(page.get_by_role("slider")).not_to_have_attribute("aria-valuemax", str(last))
    expect(page.locator("#moment-time")).to_contain_text("01:01:40")

    page.goto(f"{server.url}/recordings?id={server.bed('2')['recording']}")
    expect(page.locator("#page-signals")).to_be_visible()
    server.send("PATCH", "beds/2/recording", {"blinded": True})
    page.clock.fast_forward(10_000)
    expect(page.get_by_role("heading", name="This recording is blinded")).to_be_visible()
    expect(page.get_by_role("cell", name="blinding set")).to_be_visible()
    expect(page.locator("main canvas, .load-problem:visible")).to_have_count(0)
    expect(page.get_by_role("link", name="Report")).to_have_count(0)


def test_the_list_is_searched_and_back_returns_to_the_same_place(server, screen):
    page, first = screen(390, 600), server.bed()["pseudonym"]
    page.goto(server.url + "/recordings")
    rows = page.locator("tbody tr:visible")
    page.get_by_label("Search").fill(first[-6:].upper())
    expect(rows).to_have_text([re.compile("6 Jan 2026, 01:00" + "6 Jan 2026, 02:")])
    page.get_by_label("Search").fill("")
    page.get_by_label("Recorded on").fill("2026-01-06")
    expect(rows).to_have_text([re.compile(first)])
    page.get_by_label("Bed").select_option("3")
    expect(page.get_by_text("0 of 5 recordings")).to_be_visible()
    page.get_by_label("Recorded on").fill("")
    page.get_by_label("Bed").select_option("All beds")
    page.get_by_label("Status").select_option("Not ended")
    assert page.evaluate(SMALL_TARGETS) == []
    rows.last.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    rows.last.get_by_role("link").first.tap()
    expect(page.locator("#overview")).to_be_visible()
    page.go_back()
    expect(page.get_by_label("Status")).to_have_value("Not ended")
    assert place > 300
    eventually(lambda: page.evaluate("scrollY") == place)
    assert_accessible(page)


def test_nothing_collapses_or_overlaps(server, page):
    pages = {
        server.url + "/recordings": "td",
        server.review: "dl",
        server.review.replace("recordings", "score") + "&scorer=kim&epochs=all": "#stages",
    }
    for address, last in pages.items():
        page.goto(address)
        expect(page.locator(last).first).to_be_visible()
        for width, height in SIZES:
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            assert page.evaluate(OVERLAPS) == [], (address, width)
        if "recordings" not in address:
            assert_accessible(page)
