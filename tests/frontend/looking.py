from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from tests.serving import eventually

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
FIND_COLOUR = """([id, name]) => {
  const canvas = document.getElementById(id), {width, height} = canvas;
  const hex = getComputedStyle(canvas).getPropertyValue(name).slice(1);
  const rgb = [0, 2, 4].map((i) => parseInt(hex.slice(i, i + 2), 16));
  const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
  const rows = Array(width).fill(null);
  for (let i = 0; i < data.length; i += 4)
    if (data[i + 3] > 100 && rgb.every((value, k) => Math.abs(data[i + k] - value) < 6))
      rows[(i / 4) % width] = Math.floor(i / 4 / width);
  return rows;
}"""


# Playwright's own calls count as gestures, so a test blocks sound by suspending `audio`.
HEAR = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  tones.push(this.frequency.value);
  start.call(this, at);
};
const Context = AudioContext;
window.AudioContext = class extends Context { constructor() { super(); window.audio = this; } };
"""
# Without a graphics card, the sweeping traces would take most of the tests' time.
FEW_FRAMES = """{
const [frame, later] = [requestAnimationFrame, setTimeout];
window.requestAnimationFrame = (draw) =>
  document.body.dataset.page === "bedside" ? later(() => frame(draw), 400) : frame(draw);
}"""
HIGH_HZ, MEDIUM_HZ = 660, 550
_UNCOVERED = """(element) => {
  const {x, y, width, height} = element.getBoundingClientRect();
  return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}"""


def drawn(page, canvas, colour):
    """For each column of a canvas, the row that has this colour, or NaN."""
    return np.array(page.evaluate(FIND_COLOUR, [canvas, f"--{colour}"]), dtype=float)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def choose(page, name):
    """An item behind the Menu button."""
    press(page, "Menu")
    page.locator("#more").get_by_text(name, exact=True).tap()


def middle(locator):
    """Where a finger would come down, once it is ready for one."""
    locator.scroll_into_view_if_needed()
    assert_in_sight(locator)
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def assert_in_sight(locator):
    expect(locator).to_be_in_viewport(ratio=0.95)
    eventually(lambda: locator.evaluate(_UNCOVERED))


def assert_accessible(page):
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
