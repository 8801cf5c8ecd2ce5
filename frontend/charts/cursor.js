/** The cursor over the trends, and its read-out. A slider underneath serves touch and keys. */

import { eventInWords } from "../components/handover.js";
import { reviewAddress } from "../lib/api.js";
import { el, setText } from "../lib/dom.js";
import { clock, ratio, weekday } from "../lib/format.js";
import { STATE_NAMES } from "../lib/words.js";

/** @import { Timeline } from "./timeline.js" */
/** @import { CareEvent } from "../lib/types.js" */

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
 * @param {CareEvent[]} events
 * @param {number} t
 */
function readOut(timeline, events, t) {
  const time = timeline.start + 1e3 * t;
  const point = timeline.points.find((each) => each.t === t);
  const states = /** @type {const} */ (["wake", "sleep", "deep", "unknown"]);
  const near = events.filter((event) => Math.abs(event.t - t) < timeline.span / 150);
  const parts = [
    `${weekday(time)} ${clock(time)}`,
    point
      ? states
          .filter((state) => point[`${state}_s`])
          .map((state) => STATE_NAMES[state])
          .join("/")
      : "not recorded",
    ...near.map(eventInWords),
    point && ranged("IDOS", point.idos, ratio),
    point && ranged("HR", point.hr, (value) => value.toFixed()),
    point && ranged("LF/HF", point.lf_hf, ratio),
  ];
  return parts.filter(Boolean).join(" · ");
}

export class Cursor {
  #slider = el("input", { type: "range", min: "0", ariaLabel: "Cursor over the trends" });
  #line = el("div", { className: "cursor-line" });
  #text = el("output");
  #review = el("a", { className: "button" }, "Show the EEG");
  #readOut = el("div", { id: "cursor-text" }, this.#text, this.#review);
  element = el("div", { id: "cursor" }, this.#slider, this.#line, this.#readOut);
  /** @type {Timeline | null} */
  #timeline = null;
  /** @type {CareEvent[]} */
  #events = [];

  constructor() {
    this.#slider.oninput = () => this.#update();
    this.#slider.onpointermove = (event) => {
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
    this.#slider.max = String(timeline ? timeline.span / timeline.step - 1 : 0);
    this.#update();
  }

  #update() {
    const timeline = this.#timeline;
    const offset = timeline ? this.#slider.valueAsNumber * timeline.step : 0;
    const text = timeline ? readOut(timeline, this.#events, timeline.from + offset) : "";
    this.#line.style.left = `${timeline ? (100 * (offset + timeline.step / 2)) / timeline.span : 0}%`;
    this.#slider.ariaValueText = text;
    setText(this.#text, text);
    if (timeline) this.#review.href = reviewAddress(timeline.recording, timeline.from + offset);
  }
}
