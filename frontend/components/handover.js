/** The last night in words, for the handover. */

import { get } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { clock, dateAndClock, duration } from "../lib/format.js";
import { EVENT_NAMES } from "../lib/words.js";

/** @import { CareEvent, Handover } from "../lib/types.js" */

/** @param {CareEvent} event */
export const eventInWords = ({ kind, text }) => EVENT_NAMES[kind] + (text ? `: ${text}` : "");

/**
 * @param {string} title
 * @param {string[]} items
 */
function list(title, items) {
  const entries = (items.length ? items : ["None"]).map((item) => el("li", {}, item));
  return el("div", {}, el("h3", {}, title), el("ul", {}, ...entries));
}

/** @param {string} recording */
export async function handover(recording) {
  /** @type {Handover | null} */
  const night = await get(`recordings/${recording}/handover`);
  if (!night) return [el("p", {}, "This recording has not had a night yet.")];
  const figures = {
    Asleep: duration(night.sleep_s),
    "Of which deep": duration(night.deep_s),
    "Longest sleep": duration(night.longest_sleep_s),
    Awakenings: String(night.awakenings),
    Awake: duration(night.wake_s),
    Unknown: duration(night.unknown_s),
  };
  const terms = Object.entries(figures).map(([name, value]) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value)),
  );
  const period = `${dateAndClock(night.begin)} to ${clock(night.end)}; ${duration(night.recorded_s)} recorded.`;
  const doubt = "Much of this night could not be judged, so the patient may have slept more.";
  return [
    el("p", {}, period),
    ...(night.unknown_s > 0.2 * night.recorded_s ? [el("p", { className: "poor" }, doubt)] : []),
    el("dl", {}, ...terms),
    el(
      "div",
      { className: "pair" },
      list(
        "Care events",
        night.events.map((event) => `${clock(event.time)} ${eventInWords(event)}`),
      ),
      list(
        "Alarms",
        Object.entries(night.alarms).map(([text, count]) => `${count} × ${text}`),
      ),
    ),
  ];
}
