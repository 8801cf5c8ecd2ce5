/** One bed's tile in the ward view. */

import { Plot } from "../charts/plot.js";
import { drawStates } from "../charts/states.js";
import { Timeline } from "../charts/timeline.js";
import { el, Slots, setText } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import {
  advice,
  headline,
  isDrowsy,
  MARKS,
  originBadge,
  shownState,
  whySilent,
} from "../lib/words.js";
import { isUnanswered, lamp } from "./alarms.js";

/** @import { Alarm, Bed } from "../lib/types.js" */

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

/**
 * The most urgent alarm, and below it one that nobody has answered, so that neither hides the other.
 * @param {Bed} bed
 * @returns {{alarm?: Alarm, text: string}[]}
 */
function alarmLines({ alarms, suspended }) {
  if (!alarms.length) return suspended.length ? [{ text: "Some alarms suspended" }] : [];
  const shown = alarms.filter((alarm, at) => at === 0 || alarm === alarms.find(isUnanswered));
  const more = alarms.length - shown.length;
  return shown.map((alarm, at) => {
    const passed = alarm.state === "latched" ? "has passed: " : "";
    return { alarm, text: (more && !at ? `+${more} ` : "") + passed + alarm.text };
  });
}

/** @param {{alarm?: Alarm, text: string}} line */
function alarmLine({ alarm, text }) {
  if (!alarm) return el("p", {}, text);
  return el(
    "p",
    { className: `${alarm.priority} ${alarm.state}` },
    lamp(alarm),
    el("span", {}, text),
  );
}

export class Tile {
  #who = el("span", { className: "who" });
  #origin = el("span", { className: "poor" });
  #word = el("span");
  #bout = el("span", { className: "bout" });
  #remark = el("p", { className: "remark" });
  #slept = el("span");
  #recorded = el("span", { className: "recorded" });
  #night = el("p", { className: "night" }, this.#slept, this.#recorded);
  #alarm = el("div", { className: "tile-alarm" });
  #alarmLines = new Slots(this.#alarm);
  #plot = new Plot(el("canvas", { role: "img", ariaLabel: "State over the last hours" }), [0, 0]);
  #axis = new Plot(el("canvas", { className: "axis", role: "img", ariaLabel: "Times" }), [0, 0]);
  /** @type {Timeline | null} */
  #timeline = null;
  #nextLoad = 0;

  /** @param {string} name */
  constructor(name) {
    const top = el("div", { className: "top" }, el("h2", {}, name), this.#who, this.#origin);
    const properties = { href: `/?${new URLSearchParams({ bed: name })}`, className: "tile" };
    this.element = el(
      "a",
      properties,
      top,
      el("p", { className: "state" }, this.#word, " ", this.#bout),
      this.#remark,
      this.#alarm,
      this.#night,
      this.#plot.canvas,
      this.#axis.canvas,
    );
    new ResizeObserver(() => this.#draw()).observe(this.#plot.canvas);
  }

  /**
   * @param {Bed} bed
   * @param {number} span The seconds that the strip covers.
   */
  show(bed, span) {
    const reading = whySilent(bed) ? null : bed.latest;
    const state = reading && shownState(reading);
    const [alarm] = bed.alarms;
    const look = bed.alarms.some(isUnanswered) ? "active" : alarm?.state;
    const empty = bed.status === "idle" ? "Empty" : "NO DATA";
    this.element.style.setProperty(
      "--state",
      `var(--${state ?? (bed.status === "idle" ? "muted" : "caution")})`,
    );
    const asleep = reading && !isDrowsy(reading) && ["sleep", "deep"].includes(reading.state);
    const classes = ["tile", asleep && "asleep", alarm?.priority, look];
    this.element.className = classes.filter(Boolean).join(" ");
    setText(this.#who, bed.pseudonym ?? "");
    setText(this.#origin, originBadge(bed).replace(/,? (×.*|full speed)/, ""));
    const [word, ...bout] = reading ? headline(reading).split(" ") : [empty];
    setText(this.#word, reading ? `${MARKS[shownState(reading)]} ${word}` : empty);
    setText(this.#bout, bout.join(" "));
    const [slept, little] = [reading?.sleep_night_s ?? null, !!reading && bed.little_sleep];
    const when = reading?.night ? "tonight" : "last night";
    const total = slept === null ? "" : `Slept ${duration(slept)}`;
    setText(this.#slept, little ? `▼ ${total || "Little sleep"}` : total);
    const known = slept !== null && bed.night_s;
    setText(this.#recorded, known ? ` of ${duration(bed.night_s ?? 0)} ${when}` : "");
    this.#night.classList.toggle("little", little);
    setText(this.#remark, remark(bed));
    this.#alarmLines.show(alarmLines(bed), alarmLine);
    this.#follow(bed, span);
  }

  /**
   * @param {Bed} bed
   * @param {number} span
   */
  async #follow({ recording, start, latest }, span) {
    if (!Timeline.shows(this.#timeline, recording, start)) {
      this.#timeline = recording && start ? new Timeline(recording, start, DETAIL) : null;
      this.#draw();
    }
    const timeline = this.#timeline;
    const behind =
      timeline && latest && (Math.abs(latest.t - timeline.end) >= 60 || span !== timeline.span);
    if (!behind || performance.now() < this.#nextLoad) return;
    this.#nextLoad = Number.POSITIVE_INFINITY;
    // A failure is tried again, and a lost connection covers the whole ward.
    await timeline.load(span, latest.t).catch(console.warn);
    this.#nextLoad = performance.now() + PAUSE_MS;
    this.#draw();
  }

  #draw() {
    for (const plot of [this.#plot, this.#axis]) plot.clear();
    if (!this.#timeline) return;
    // Every strip ends at the present, so that the beds can be compared.
    const { end, span } = this.#timeline;
    const upToNow = Object.assign(Object.create(this.#timeline), { from: end - span });
    drawStates(this.#plot, upToNow);
    upToNow.drawAxis(this.#axis);
  }
}
