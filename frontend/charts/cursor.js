/** The cursor over the trends, and its read-out. A slider underneath serves touch and keys. */

import { reviewAddress } from "../lib/api.js";
import { el, setText } from "../lib/dom.js";
import { clock, ratio, weekday } from "../lib/format.js";
import { thisVisit } from "../lib/navigation.js";
import { say } from "../lib/text.js";
import { eventInWords, joined, STATE_NAMES } from "../lib/words.js";

/** @import { Timeline } from "./timeline.js" */
/** @import { CareEvent } from "../lib/types.js" */

/** How near a finger must come to a mark, and how long its read-out stays. */
const [REACH_PIXELS, SHOWN_MS] = [14, 20000];

/**
 * @param {string} name
 * @param {[number, number] | null} range
 * @param {(value: number) => string} write
 */
function ranged(name, range, write) {
  return range && `${name} ${[...new Set(range.map((value) => write(value)))].join("–")}`;
}

/**
 * @param {Timeline} timeline
 * @param {CareEvent[]} near
 * @param {number} t
 */
function readOut(timeline, near, t) {
  const time = timeline.start + 1e3 * t;
  const point = timeline.points.find((each) => each.t === t);
  const states = /** @type {const} */ (["wake", "sleep", "deep", "unknown"]);
  const moment = joined(
    `${weekday(time)} ${clock(time)}`,
    point
      ? states
          .filter((state) => point[`${state}_s`])
          .map((state) => STATE_NAMES[state])
          .join("/")
      : say("chart.not_recorded"),
    point && ranged("IDOS", point.idos, ratio),
    point && ranged(say("chart.heart"), point.hr, (value) => value.toFixed()),
    point && ranged("LF/HF", point.lf_hf, ratio),
  );
  return [moment, ...near.map((event) => `${clock(event.time)} ${eventInWords(event)}`)].join("\n");
}

export class Cursor {
  #slider = el("input", { type: "range", min: "0", ariaLabel: say("chart.cursor") });
  #line = el("div", { className: "cursor-line" });
  #text = el("output");
  #review = el("a", { className: "button" }, say("chart.show_eeg"));
  #readOut = el("div", { id: "cursor-text" }, this.#text, this.#review);
  element = el("div", { id: "cursor" }, this.#slider, this.#line, this.#readOut);
  /** @type {Timeline | null} */
  #timeline = null;
  /** @type {CareEvent[]} */
  #events = [];
  #hiding = 0;

  constructor() {
    this.#slider.oninput = () => this.#update();
    // A finger neither hovers nor gives the slider the focus.
    this.element.onpointerdown = () => {
      this.element.classList.add("touched");
      clearTimeout(this.#hiding);
      this.#hiding = setTimeout(() => this.element.classList.remove("touched"), SHOWN_MS);
    };
    /** @param {Event} event */
    const hideIfElsewhere = ({ target }) => {
      if (!this.element.contains(/** @type {Node} */ (target)))
        this.element.classList.remove("touched");
    };
    addEventListener("pointerdown", hideIfElsewhere, { signal: thisVisit() });
    this.#slider.onpointermove = this.#slider.onpointerdown = (event) => {
      const share = event.offsetX / this.#slider.clientWidth;
      this.#slider.valueAsNumber = share * Number(this.#slider.max);
      this.#update();
    };
    // A touch only moves the cursor, so that brushing the screen does not leave the live view.
    this.#slider.onclick = (event) => {
      if (event instanceof PointerEvent && event.pointerType === "mouse") this.#review.click();
    };
    this.#slider.onkeydown = ({ key }) => void (key === "Enter" && this.#review.click());
  }

  /**
   * @param {Timeline | null} timeline
   * @param {CareEvent[]} events
   */
  follow(timeline, events) {
    [this.#timeline, this.#events] = [timeline, events];
    this.element.hidden = !timeline;
    this.#slider.max = String(timeline ? timeline.span / timeline.step - 1 : 0);
    this.#update();
  }

  #update() {
    const timeline = this.#timeline;
    if (!timeline) {
      this.#review.removeAttribute("href");
      this.#slider.ariaValueText = this.#text.textContent = "";
      return;
    }
    const { from, span, step } = timeline;
    const t = from + this.#slider.valueAsNumber * step;
    const reach = Math.max(step, (span * REACH_PIXELS) / Math.max(200, this.#slider.clientWidth));
    const near = this.#events.filter((event) => Math.abs(event.t - t) <= reach);
    this.#slider.ariaValueText = readOut(timeline, near, t);
    setText(this.#text, this.#slider.ariaValueText);
    this.#line.style.left = `${(100 * (t - from + step / 2)) / span}%`;
    this.#review.href = reviewAddress(timeline.recording, t);
  }
}
