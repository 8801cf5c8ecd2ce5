import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.frontend.looking import assert_accessible, drawn, press
from tests.serving import Server, eventually

BED = "1=sim:?start=2026-01-06T01:00&history=3600&stages=W:10,N3:99"
FAULTS = "&faults=lead_off@1800-1900,discharges@3300-99999"
OVERLAPS = """() => {
  const visible = (e) => e.checkVisibility({ visibilityProperty: true });
  const boxes = [];
  for (const e of document.querySelectorAll("canvas, button, a.button"))
    if (visible(e)) boxes.push([e, e.getBoundingClientRect()]);
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const e = texts.currentNode.parentElement, range = document.createRange();
    range.selectNode(texts.currentNode);
    const cut = e.closest(".tile > *, #figures .note");  // these end in an ellipsis
    if (texts.currentNode.data.trim() && visible(e) && !e.closest("button, a.button"))
      for (const box of cut ? [cut.getBoundingClientRect()] : range.getClientRects())
        boxes.push([cut ?? e, box]);
  }
  const name = (e) => e.id || e.textContent.slice(0, 30) || e.ariaLabel, found = [];
  boxes.forEach(([e, a], i) => {
    if (a.right > innerWidth + 1) found.push(`${name(e)} is off the screen`);
    if (e.tagName === "CANVAS" && (a.height < 9 || a.width < 100))
      found.push(`${name(e)} collapsed`);
    if (["trend", "spectrum", "eeg"].includes(e.id) && a.height < 36) found.push(`${e.id} is flat`);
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
    with Server(BED + FAULTS) as running:
        running.review = f"{running.url}/recordings?id={running.bed()['recording']}"
        yield running


def test_from_an_alarm_to_its_eeg_by_keyboard_and_a_shared_address(server, screen):
    page = screen(1920, 1080)
    page.goto(server.review + "&t=1500")
    expect(page.locator("#moment")).to_contain_text(re.compile("01:25:00.*Deep sleep.*slow waves"))
    eventually(lambda: np.nanstd(np.append(drawn(page, "eeg", "eeg"), 0)) > 10)
    expect(page.get_by_role("heading", name="Events and alarms")).to_be_visible()
    page.keyboard.press("n")
    expect(page.locator("#moment")).to_contain_text(re.compile("01:30:0.*Unknown.*lead is off"))
    page.keyboard.press("ArrowRight")
    press(page, "10 s")
    for _ in range(5):
        page.keyboard.press("+")
    expect(page).to_have_url(re.compile(r"t=183\d.*span=30&page=10"))
    assert_accessible(page)

    other = screen()
    other.goto(page.url)
    expect(other.locator("#moment-time")).to_have_text(page.locator("#moment-time").inner_text())
    expect(other.get_by_role("button", name="10 s")).to_have_attribute("aria-pressed", "true")
    other.get_by_role("row", name="Alarm: Unusual rhythmic").get_by_role("button").tap()
    expect(other.locator("#moment-reason")).to_contain_text("Unusual rhythmic EEG")


def test_a_click_on_the_bedside_trend_opens_that_moment_and_a_drag_pans(server, screen):
    page = screen(1920, 1080)
    page.goto(server.url)
    eventually(lambda: np.isfinite(drawn(page, "trend", "line")).sum() > 30)
    box = page.get_by_role("slider").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 1230 / 28800, box["y"] + 20)
    expect(page.locator("#moment-time")).to_contain_text(re.compile(r"01:2[01]:"))

    page.goto(server.review + "&t=100&from=0&span=600")
    box = page.get_by_role("slider").bounding_box()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 100)
    page.mouse.up()
    expect(page).to_have_url(re.compile("t=100&from=300&"))
    page.mouse.click(box["x"] + 0.101 * box["width"], box["y"] + 100)
    expect(page.locator("#moment")).to_contain_text(re.compile("01:06:00.*Awake"))


@pytest.mark.parametrize(
    "size", [(1920, 1080), (1200, 700), (1024, 768), (820, 1180), (390, 844)], ids=str
)
def test_nothing_collapses_or_overlaps(server, screen, size):
    page = screen(*size)
    pages = {
        server.url: ".alarm",
        server.url + "/ward": ".tile-alarm .lamp",
        server.url + "/recordings": "td",
        server.review: "dl",
    }
    for address, last in pages.items():
        page.goto(address)
        expect(page.locator(last).first).to_be_visible()
        assert page.evaluate(OVERLAPS) == [], address
        if size[0] == 390:
            assert_accessible(page)
