from pathlib import Path

import numpy as np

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


def drawn(page, canvas, colour):
    """For each column of a canvas, the row that has this colour, or NaN."""
    return np.array(page.evaluate(FIND_COLOUR, [canvas, f"--{colour}"]), dtype=float)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def assert_accessible(page):
    page.evaluate(AXE.read_text())
    found = page.evaluate("axe.run()")["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
