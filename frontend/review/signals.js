/** A page of the stored signals, with the state and its reason at the chosen second. */

import { drawStates } from "../charts/states.js";
import { Timeline } from "../charts/timeline.js";
import { get } from "../lib/api.js";
import { el, setText } from "../lib/dom.js";
import { date, exactClock, ratio } from "../lib/format.js";
import { explanation, MARKS, STATE_NAMES } from "../lib/words.js";
import { Display } from "./display.js";
import { followGestures } from "./gestures.js";
import { Loader } from "./loading.js";
import { chart, pointOf } from "./overview.js";
import { drawTraces, makeRoom } from "./traces.js";

/** @import { Detected, PageTrace, Reading, Recording } from "../lib/types.js" */
/** @import { Mark } from "./marks.js" */
/** @import { View } from "./view.js" */

/** @param {Reading} reading */
function figures({ quality, quality_reason, idos_clean, idos_30s, hr, emg_db }) {
  const parts = [
    quality !== null && `Quality ${quality}${quality_reason ? ` (${quality_reason})` : ""}`,
    idos_clean !== null && `IDOS ${ratio(idos_clean)}, over 30 s ${ratio(idos_30s)}`,
    emg_db !== null && `EMG ${Math.round(emg_db) || 0} dB`,
    hr !== null && `Heart rate ${Math.round(hr)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

export class Signals {
  #plots = {
    states: chart("page-states", "The state in each second of this page"),
    traces: chart("page-traces", "The signals of this page"),
    axis: chart("page-axis", "Clock times of this page"),
  };
  #state = el("strong", { id: "moment-state" });
  #time = el("time", { id: "moment-time" });
  #reason = el("p", { id: "moment-reason" });
  #figures = el("p", { className: "note" });
  #second = el("div", { id: "second-mark" });
  #surface = el("div", { id: "page-surface" }, this.#second);
  headline = el("p", { id: "moment-headline", ariaLive: "polite" }, this.#time, this.#state);
  /** Its height varies, so it goes under the charts and their buttons. */
  details = el("div", { id: "moment-details", ariaLive: "polite" }, this.#reason, this.#figures);
  element = el(
    "div",
    { id: "page-signals", className: "plots" },
    ...Object.values(this.#plots).map((plot) => plot.canvas),
    this.#surface,
  );
  display = new Display("review", () => this.update());
  /** @type {Mark[]} */
  marks = [];
  /** @type {{page: string, readings: Reading[], traces: PageTrace[], found: Detected[]}} */
  #held = { page: "", readings: [], traces: [], found: [] };
  #view;
  #timeline;
  #loader;

  /**
   * @param {Recording} recording
   * @param {View} view
   */
  constructor({ id, start }, view) {
    this.#view = view;
    this.#timeline = new Timeline(id, start, { points: 0, spectra: false });
    this.#loader = new Loader(
      "This page is not loaded.",
      () => this.#fetch(),
      () => {
        const recorded = Math.min(view.seconds, view.page + view.pageSeconds);
        return `${this.#wanted} ${recorded} ${this.display.query}`;
      },
    );
    this.element.append(this.#loader.problem);
    followGestures(this.#surface, {
      tap: (place) => view.select(view.page + place * view.pageSeconds),
      swipe: (way) => view.select(view.t + way * view.pageSeconds),
      pinch: (spread) => view.usePage(spread > 1 ? 10 : 30),
    });
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  get #wanted() {
    return `from=${this.#view.page}&to=${this.#view.page + this.#view.pageSeconds}`;
  }

  async update() {
    this.draw();
    await this.#loader.run();
  }

  draw() {
    const { t, page, pageSeconds } = this.#view;
    // Another page's signal must never stand under this page's times.
    const held = this.#held.page === this.#wanted ? this.#held : null;
    const points = held?.readings.map(pointOf) ?? [];
    const timeline = Object.assign(this.#timeline, {
      from: page,
      span: pageSeconds,
      step: 1,
      points,
    });
    const { states, traces, axis } = this.#plots;
    drawStates(states, timeline);
    const eegHeight = drawTraces(traces, timeline, held?.traces ?? [], this.display);
    let labelsEnd = 0;
    for (const { kind, t, duration_s } of held?.found ?? []) {
      const [from, to] = [timeline.x(traces, t), timeline.x(traces, t + duration_s)];
      traces.box(from, eegHeight - 1.2 * traces.em, to - from, 3, "detected");
      if (from < labelsEnd) continue;
      traces.text(kind, from, eegHeight - 0.5 * traces.em, "left", "detected");
      labelsEnd = from + traces.pen.measureText(`${kind} `).width;
    }
    timeline.drawAxis(axis);
    this.element.ariaBusy = String(!held);
    this.#second.style.left = `${(100 * (t - page)) / pageSeconds}%`;
    this.#second.style.width = `${100 / pageSeconds}%`;

    const reading = held?.readings.find((each) => each.t === t + 1);
    const time = timeline.start + 1e3 * t;
    const here = this.marks.filter((mark) => mark.t >= page && mark.t < page + pageSeconds);
    setText(this.#time, `${date(time)}, ${exactClock(time)}`);
    setText(this.#state, reading ? `${MARKS[reading.state]} ${STATE_NAMES[reading.state]}` : "");
    this.#state.style.color = `var(--${reading?.state ?? "text"})`;
    setText(this.#reason, reading ? explanation(reading) : held ? "Nothing was stored." : "");
    setText(
      this.#figures,
      [...here.map((mark) => mark.text), reading ? figures(reading) : ""].join(" · "),
    );
  }

  async #fetch() {
    const [page, path] = [this.#wanted, `recordings/${this.#timeline.recording}`];
    const [readings, traces] = await Promise.all([
      get(`${path}/readings?${page}`),
      get(`${path}/traces?${page}&${this.display.query}`),
    ]);
    this.#held = { page, readings, traces, found: [] };
    this.display.offerFor(traces);
    makeRoom(this.element, traces);
    this.draw();
    if (page !== this.#wanted) return;
    this.#held.found = await get(`${path}/microstructure?${page}`);
    this.draw();
  }
}
