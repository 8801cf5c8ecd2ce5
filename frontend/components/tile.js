/** One bed's tile in the ward view. */

import { Plot } from "../charts/plot.js";
import { drawStates } from "../charts/states.js";
import { Timeline } from "../charts/timeline.js";
import { el, Slots, setText } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { alarmInWords } from "../lib/notices.js";
import { say } from "../lib/text.js";
import {
  advice,
  headline,
  isDrowsy,
  joined,
  liveReading,
  originBadge,
  taskNews,
  whySilent,
} from "../lib/words.js";
import { isUnanswered, lamp } from "./alarms.js";
import { unknownInWords } from "./readout.js";
import { isHidden } from "./shell.js";
import { HeldSignal } from "./signal.js";

/** @import { Alarm, Bed } from "../lib/types.js" */

const DETAIL = { points: 240, spectra: false };
const PAUSE_MS = 2000;
/** With this much unknown time, the sleep that was seen is only a lower bound. */
const MUCH_UNKNOWN_SECONDS = 300;

/** @param {Bed} bed */
function remark(bed) {
  const reading = bed.latest;
  if (bed.status === "idle") return "";
  if (whySilent(bed) || !reading) return whySilent(bed) ?? "";
  if (reading.state_reason || isDrowsy(reading)) return advice(reading);
  return reading.state === "deep" ? say("state.deep") : "";
}

/**
 * The most urgent alarm, and below it one that nobody has answered, so that neither hides the other.
 * @param {Bed} bed
 * @returns {{alarm?: Alarm, text: string}[]}
 */
function alarmLines({ alarms, suspended }) {
  if (!alarms.length) return suspended.length ? [{ text: say("ward.suspended") }] : [];
  const shown = alarms.filter((alarm, at) => at === 0 || alarm === alarms.find(isUnanswered));
  const more = alarms.length - shown.length;
  return shown.map((alarm, at) => {
    const passed = alarm.state === "latched" ? `${say("alarms.passed")}: ` : "";
    return { alarm, text: (more && !at ? `+${more} ` : "") + passed + alarmInWords(alarm) };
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
  #tasks = el("p", { className: "task-news" });
  #signal = new HeldSignal();
  #slept = el("span");
  #recorded = el("span", { className: "recorded" });
  #night = el("p", { className: "night" }, this.#slept, this.#recorded);
  #alarm = el("div", { className: "tile-alarm" });
  #alarmLines = new Slots(this.#alarm);
  #plot = new Plot(el("canvas", { role: "img", ariaLabel: say("ward.strip") }), [0, 0]);
  #axis = new Plot(
    el("canvas", { className: "axis", role: "img", ariaLabel: say("chart.times") }),
    [0, 0],
  );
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
      this.#tasks,
      this.#night,
      this.#plot.canvas,
      this.#axis.canvas,
    );
    this.element.style.setProperty("--name-letters", String(name.length));
    new ResizeObserver(() => this.#draw()).observe(this.#plot.canvas);
  }

  /**
   * @param {Bed} bed
   * @param {number} span The seconds that the strip covers.
   */
  show(bed, span) {
    const reading = liveReading(bed);
    const absent =
      bed.status === "idle"
        ? { colour: "muted", word: say("ward.empty") }
        : { colour: "caution", word: say("status.no_data").toUpperCase() };
    const { colour, mark, word, bout } = reading
      ? headline(reading)
      : { ...absent, mark: "", bout: "" };
    const [alarm] = bed.alarms;
    const look = bed.alarms.some(isUnanswered) ? "active" : alarm?.state;
    const asleep = reading && !isDrowsy(reading) && ["sleep", "deep"].includes(reading.state);
    this.element.style.setProperty("--state", `var(--${colour})`);
    this.element.style.setProperty("--state-letters", String(`${mark} ${word}`.length));
    this.element.style.setProperty("--bout-letters", String(bout.length));
    this.element.className = ["tile", asleep && "asleep", alarm?.priority, look]
      .filter(Boolean)
      .join(" ");
    setText(this.#who, bed.pseudonym ?? "");
    setText(this.#origin, originBadge(bed).replace(/(,| ×).*/, ""));
    setText(this.#word, `${mark} ${word}`.trim());
    setText(this.#bout, bout);
    const signal = isHidden(bed) && this.#signal.judge(reading);
    setText(this.#remark, signal ? `${say("signal.title")}: ${signal.word}` : remark(bed));
    const tasks = taskNews(bed);
    setText(this.#tasks, tasks.text);
    this.#tasks.classList.toggle("due", tasks.isDue);
    this.#showNight(bed);
    this.#alarmLines.show(alarmLines(bed), alarmLine);
    this.#follow(bed, span);
  }

  /** @param {Bed} bed */
  #showNight(bed) {
    const reading = liveReading(bed);
    const { sleep_night_s: slept = null, unknown_night_s: unknown = null } = reading ?? {};
    const little = !!reading && bed.little_sleep;
    const atLeast = (unknown ?? 0) >= MUCH_UNKNOWN_SECONDS ? "≥ " : "";
    const total = slept === null ? "" : say("total.slept", { duration: atLeast + duration(slept) });
    setText(this.#slept, little ? `▼ ${total || say("total.little")}` : total);
    const when = say(reading?.night ? "ward.tonight" : "ward.last");
    setText(this.#recorded, total && ` ${joined(when, unknownInWords(unknown))}`);
    this.#night.classList.toggle("little", little);
  }

  /**
   * @param {Bed} bed
   * @param {number} span
   */
  async #follow(bed, span) {
    const { start, latest } = bed;
    const recording = isHidden(bed) ? null : bed.recording;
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
