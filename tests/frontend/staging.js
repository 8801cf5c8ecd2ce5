/** For tests of layout: puts any state of a bed on a page at once, and finds text that does not fit. */

const sockets = new Set();
let beds = [];

window.WebSocket = class {
  constructor(url) {
    this.url = url;
    sockets.add(this);
  }

  close() {
    sockets.delete(this);
  }
};

window.stage = (wanted = beds) => {
  beds = wanted.map((bed) => ({ ...bed, clock_s: performance.now() / 1000 }));
  for (const { url, onmessage } of beds.length ? sockets : []) {
    const message = url.includes("ward/stream") ? { type: "ward", beds } : beds[0];
    onmessage({ data: JSON.stringify(message) });
  }
};
setInterval(() => stage(), 300);

const cutLabels = new Set();
const { fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
  const width = this.canvas.clientWidth;
  if (width && (x - left < -1 || x + right > width + 1))
    cutLabels.add(`“${text}” leaves its chart`);
  fillText.call(this, text, x, y);
};

const BOXES =
  "button, .button, .tile, .alarm, .lead, td, th, #figures > *, fieldset, section, form, main, body";
/** The banner has a tile's alarm in full, and the bedside its pseudonym and remark. */
const MAY_BE_CUT = ".who, .top .poor, .tile-alarm, .remark";

window.misfits = () => {
  const found = [...cutLabels];
  const root = document.querySelector("dialog[open]") ?? document.body;
  const isSeen = (element) => element.checkVisibility({ visibilityProperty: true });
  const texts = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const lines = [];
  while (texts.nextNode()) {
    const { parentElement: element, data } = texts.currentNode;
    if (!data.trim() || !isSeen(element) || element.closest(MAY_BE_CUT)) continue;
    const range = document.createRange();
    range.selectNode(texts.currentNode);
    const box = element.closest(BOXES).getBoundingClientRect();
    const scrolls = element.closest(".foot, #tiles, .alarm-rows");
    for (const { left, right, top, bottom, height } of range.getClientRects()) {
      const line = {
        left,
        right,
        top: top + height / 4,
        bottom: bottom - height / 4,
        data,
        scrolls,
      };
      const isOutside = left < box.left - 1 || right > Math.min(box.right, innerWidth) + 1;
      if (isOutside || line.top < box.top || line.bottom > box.bottom)
        found.push(`“${data}” overflows`);
      for (const other of lines.filter((each) => each.scrolls === scrolls))
        if (
          left < other.right - 2 &&
          other.left < right - 2 &&
          line.top < other.bottom &&
          other.top < line.bottom
        )
          found.push(`“${data}” overlaps “${other.data}”`);
      lines.push(line);
    }
  }
  for (const control of root.querySelectorAll("button, .button, select")) {
    const { width, height } = control.getBoundingClientRect();
    if (isSeen(control) && Math.min(width, height) < 43.5)
      found.push(`“${control.textContent}” is small`);
  }
  const trend = root.querySelector("#trend");
  if (trend && isSeen(trend) && trend.clientHeight < 90) found.push("the trend is flat");
  if (root.scrollWidth > root.clientWidth + 1) found.push("it scrolls sideways");
  return found;
};
