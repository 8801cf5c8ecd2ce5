/** One bed's tile in the ward view. */

import { Plot } from "../charts/plot.js";
import { drawStates } from "../charts/states.js";
import { Timeline } from "../charts/timeline.js";
import { el, setText } from "../lib/dom.js";
import {
  advice,
  headline,
  isDrowsy,
  MARKS,
  originBadge,
  shownState,
  whySilent,
} from "../lib/words.js";
import { gravest, lamp } from "./alarms.js";

/** @import { Bed } from "../lib/types.js" */

const SPAN_SECONDS = 8 * 3600;
const DETAIL = { points: 240, spectra: false };
const PAUSE_MS = 2000;

/** @param {Bed} bed */
function remark(bed) {
  const reading = bed.latest;
  if (bed.status === "idle") return "";
  if (whySilent(bed) || !reading) return whySilent(bed) ?? "";
  if (reading.state_reason || isDrowsy(reading)) return advice(reading);
  return reading.state === "deep" ? "Deep sleep" : "";
}

export class Tile {
  #who = el("span", { className: "who" });
  #origin = el("span", { className: "poor" });
  #state = el("p", { className: "state" });
  #remark = el("p", { className: "remark" });
  #alarm = el("p", { className: "tile-alarm" });
  #plot = new Plot(el("canvas", { role: "img", ariaLabel: "State over the last 8 hours" }), [0, 0]);
  /** @type {Timeline | null} */
  #timeline = null;
  #nextLoad = 0;
  #alarmShown = "";

  /** @param {string} name */
  constructor(name) {
    const top = el("div", { className: "top" }, el("h2", {}, name), this.#who, this.#origin);
    const properties = { href: `/?${new URLSearchParams({ bed: name })}`, className: "tile" };
    this.element = el(
      "a",
      properties,
      top,
      this.#state,
      this.#remark,
      this.#plot.canvas,
      this.#alarm,
    );
    new ResizeObserver(() => this.#draw()).observe(this.#plot.canvas);
  }

  /** @param {Bed} bed */
  show(bed) {
    const reading = whySilent(bed) ? null : bed.latest;
    const state = reading && shownState(reading);
    const alarm = gravest(bed.alarms);
    const empty = bed.status === "idle" ? "Empty" : "NO DATA";
    this.element.style.setProperty(
      "--state",
      `var(--${state ?? (bed.status === "idle" ? "muted" : "caution")})`,
    );
    this.element.className = `tile ${alarm ? `${alarm.priority} ${alarm.state}` : ""}`;
    setText(this.#who, bed.pseudonym ?? "");
    setText(this.#origin, originBadge(bed).replace(/,? (×.*|full speed)/, ""));
    setText(this.#state, reading ? `${MARKS[shownState(reading)]} ${headline(reading)}` : empty);
    setText(this.#remark, remark(bed));

    const shown = JSON.stringify([bed.alarms, bed.suspended.length]);
    if (shown !== this.#alarmShown) {
      const more = bed.alarms.length > 1 ? `+${bed.alarms.length - 1} ` : "";
      const quiet = bed.suspended.length ? ["Some alarms suspended"] : [];
      this.#alarm.replaceChildren(
        ...(alarm ? [lamp(alarm), el("span", {}, more + alarm.text)] : quiet),
      );
    }
    this.#alarmShown = shown;
    this.#follow(bed);
  }

  /** @param {Bed} bed */
  async #follow({ recording, start, latest }) {
    if (!Timeline.shows(this.#timeline, recording, start)) {
      this.#timeline = recording && start ? new Timeline(recording, start, DETAIL) : null;
      this.#draw();
    }
    const timeline = this.#timeline;
    const behind =
      timeline && latest && (latest.t - timeline.end >= 60 || latest.t < timeline.end - 60);
    if (!behind || performance.now() < this.#nextLoad) return;
    this.#nextLoad = Number.POSITIVE_INFINITY;
    // A failure is tried again, and a lost connection covers the whole ward.
    await timeline.load(SPAN_SECONDS, latest.t).catch(console.warn);
    this.#nextLoad = performance.now() + PAUSE_MS;
    this.#draw();
  }

  #draw() {
    if (this.#timeline) drawStates(this.#plot, this.#timeline);
    else this.#plot.clear();
  }
}
