/** A page of the raw EEG and ECG, with the state and its reason at the chosen second. */

import { drawStates } from "../charts/states.js";
import { Timeline } from "../charts/timeline.js";
import { get } from "../lib/api.js";
import { el, setText } from "../lib/dom.js";
import { date, exactClock, ratio } from "../lib/format.js";
import { explanation, MARKS, STATE_NAMES, signalInWords } from "../lib/words.js";
import { chart, pointOf } from "./overview.js";
import { latestOnly } from "./view.js";

/** @import { Detected, Excerpt, Mark, Reading, Recording } from "../lib/types.js" */
/** @import { View } from "./view.js" */

/** From the middle to the edge, in µV. The smallest that holds nearly every sample is used. */
const SCALES = { eeg: [100, 200, 500, 1e3, 1e4], ecg: [500, 1e3, 2e3, 5e3, 2e4] };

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
    eeg: chart("eeg", "The raw EEG of this page"),
    ecg: chart("ecg", "The raw ECG of this page"),
    axis: chart("page-axis", "Clock times of this page"),
  };
  #state = el("strong", { id: "moment-state" });
  #time = el("time", { id: "moment-time" });
  #reason = el("p", { id: "moment-reason" });
  #figures = el("p", { className: "note" });
  #second = el("div", { id: "second-mark" });
  #surface = el("div", { id: "page-surface" }, this.#second);
  moment = el(
    "div",
    { id: "moment", ariaLive: "polite" },
    el("p", {}, this.#time, this.#state),
    this.#reason,
    this.#figures,
  );
  element = el(
    "div",
    { id: "signals", className: "plots" },
    ...Object.values(this.#plots).map((plot) => plot.canvas),
    this.#surface,
  );
  /** @type {Mark[]} */
  marks = [];
  /** @type {{page: string, readings: Reading[], eeg: Excerpt | null, ecg: Excerpt | null, found: Detected[]}} */
  #held = { page: "", readings: [], eeg: null, ecg: null, found: [] };
  #recording;
  #view;
  #timeline;
  #load;

  /**
   * @param {Recording} recording
   * @param {View} view
   * @param {(error: unknown) => void} failed
   */
  constructor(recording, view, failed) {
    this.#recording = recording;
    this.#view = view;
    this.#timeline = new Timeline(recording.id, recording.start, { points: 0, spectra: false });
    this.#load = latestOnly(
      () => this.#wanted,
      () => this.#fetch(),
      failed,
    );
    const names = [signalInWords("EEG", recording.eeg), signalInWords("ECG", recording.ecg)];
    this.caption = el(
      "p",
      { className: "note" },
      `${names.join(" · ")}. Unfiltered, less the page's mean. Positive is up.`,
    );
    this.#surface.onclick = ({ offsetX }) =>
      view.select(view.page + (offsetX / this.#surface.clientWidth) * view.pageSeconds);
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  get #wanted() {
    return `from=${this.#view.page}&to=${this.#view.page + this.#view.pageSeconds}`;
  }

  async update() {
    this.draw();
    await this.#load();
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
    drawStates(this.#plots.states, timeline);
    for (const channel of /** @type {const} */ (["eeg", "ecg"]))
      this.#drawTrace(channel, held?.[channel] ?? null);
    const { eeg } = this.#plots;
    for (const { kind, t, duration_s } of held?.found ?? []) {
      const [from, to] = [timeline.x(eeg, t), timeline.x(eeg, t + duration_s)];
      const y = kind === "spindle" ? eeg.height - 1.2 * eeg.em : 1.1 * eeg.em;
      eeg.box(from, y, to - from, 3, "detected");
      eeg.text(kind, from, y + (kind === "spindle" ? 0.7 : -0.55) * eeg.em, "left", "detected");
    }
    timeline.drawAxis(this.#plots.axis);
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
    const [page, path] = [this.#wanted, `recordings/${this.#recording.id}`];
    const [readings, eeg, ecg] = await Promise.all([
      get(`${path}/readings?${page}`),
      this.#recording.eeg && get(`${path}/signal?channel=eeg&${page}`),
      this.#recording.ecg && get(`${path}/signal?channel=ecg&${page}`),
    ]);
    this.#held = { page, readings, eeg, ecg, found: [] };
    this.draw();
    if (page !== this.#wanted) return;
    this.#held.found = await get(`${path}/microstructure?${page}`);
    this.draw();
  }

  /**
   * @param {"eeg" | "ecg"} channel
   * @param {Excerpt | null} excerpt
   */
  #drawTrace(channel, excerpt) {
    const [plot, timeline] = [this.#plots[channel], this.#timeline];
    plot.clear();
    const { pen, left, right, height } = plot;
    plot.labelRight(channel.toUpperCase(), height / 2);
    for (let t = timeline.from; t <= timeline.from + timeline.span; t++)
      plot.box(timeline.x(plot, t), 0, 1, height);
    const present = excerpt?.samples.filter((value) => value !== null) ?? [];
    if (!excerpt || !present.length) {
      if (excerpt || !this.#recording[channel])
        plot.text("no signal", (left + right) / 2, height / 2, "center");
      return;
    }
    const mean = present.reduce((sum, value) => sum + value, 0) / present.length;
    const sizes = Float64Array.from(present, (value) => Math.abs(value - mean)).sort();
    const large = sizes[Math.floor(0.998 * sizes.length)] ?? 0;
    const calibrated = this.#recording[channel]?.calibrated;
    const scale = (calibrated && SCALES[channel].find((each) => each >= large)) || 1.2 * large || 1;
    /** @param {number} value */
    const y = (value) => (height / 2) * (1 - value / scale);
    for (const level of calibrated ? [-scale / 2, 0, scale / 2] : []) {
      plot.box(left, y(level), right - left, 1);
      plot.labelLeft(`${Math.round(level)} µV`, y(level));
    }
    if (!calibrated) plot.labelLeft("no unit", height / 2);
    pen.beginPath();
    excerpt.samples.forEach((value, index) => {
      if (value === null) return;
      const x = timeline.x(plot, excerpt.t + index / excerpt.rate);
      if (typeof excerpt.samples[index - 1] === "number") pen.lineTo(x, y(value - mean));
      else pen.moveTo(x, y(value - mean));
    });
    pen.strokeStyle = plot.colour(channel);
    pen.lineWidth = 1;
    pen.stroke();
  }
}
