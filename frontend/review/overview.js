/** A recording's trends, states, spectrum and events on one axis, from days down to seconds. */

import { Plot } from "../charts/plot.js";
import { drawSpectrogram } from "../charts/spectrum.js";
import { drawStates } from "../charts/states.js";
import { EPOCH_SECONDS, Timeline } from "../charts/timeline.js";
import { drawDepth, drawHeartRate } from "../charts/trend.js";
import { get } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { date, exactClock } from "../lib/format.js";
import { latestOnly } from "./view.js";

/** @import { Mark, Point, Reading, Recording, Trend } from "../lib/types.js" */
/** @import { View } from "./view.js" */

const DETAIL = { points: 720, spectra: true };
const BY_SECOND_UP_TO = 900;
const [DRAG_PIXELS, MARK_PIXELS] = [6, 10];

/**
 * @param {Reading} reading
 * @returns {Point}
 */
export function pointOf({ t, state, idos_clean, hr, quality_code }) {
  return {
    t: t - 1,
    // Where the state is unknown, a low index would be misread as sleep.
    idos: idos_clean === null || state === "unknown" ? null : [idos_clean, idos_clean],
    hr: hr === null ? null : [hr, hr],
    lf_hf: null,
    wake_s: Number(state === "wake"),
    sleep_s: Number(state === "sleep"),
    deep_s: Number(state === "deep"),
    unknown_s: Number(state === "unknown"),
    missing_s: Number(quality_code === "missing"),
    spectrum_db: null,
    cdsa: null,
  };
}

/**
 * @param {string} id
 * @param {string} ariaLabel
 */
export const chart = (id, ariaLabel) => new Plot(el("canvas", { id, role: "img", ariaLabel }));

export class Overview {
  #plots = {
    marks: chart("lane", "Care events and alarms over time"),
    trend: chart("trend", "IDOS over time; deep sleep is down"),
    states: chart("states", "Awake, asleep or deep over time"),
    spectrum: chart("spectrum", "The EEG's spectrum over time"),
    heart: chart("heart", "Heart rate over time"),
    axis: chart("time-axis", "Clock times"),
  };
  #page = el("div", { id: "page-mark" });
  /** It lies over the charts, and takes the pointer and the focus. */
  #surface = el(
    "div",
    { id: "surface", role: "slider", tabIndex: 0, ariaLabel: "The moment under review" },
    this.#page,
  );
  element = el(
    "div",
    { id: "overview", className: "plots" },
    ...Object.values(this.#plots).map((plot) => plot.canvas),
    this.#surface,
  );
  /** @type {Mark[]} */
  marks = [];
  #view;
  #epochs;
  #seconds;
  #load;

  /**
   * @param {Recording} recording
   * @param {View} view
   * @param {(error: unknown) => void} failed
   */
  constructor({ id, start }, view, failed) {
    this.#view = view;
    this.#epochs = new Timeline(id, start, DETAIL);
    this.#seconds = Object.assign(new Timeline(id, start, DETAIL), { step: 1 });
    this.#load = latestOnly(
      () => `${view.from} ${view.span}`,
      () => this.#fetch(),
      failed,
    );
    this.#listen();
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  async update() {
    this.draw();
    await this.#load();
  }

  draw() {
    const { from, span, t, page, pageSeconds, seconds } = this.#view;
    const { marks, trend, states, spectrum, heart, axis } = this.#plots;
    for (const timeline of [this.#epochs, this.#seconds]) Object.assign(timeline, { from, span });
    const finest = this.#seconds.points.length ? this.#seconds : this.#epochs;
    this.#drawMarks(marks);
    drawDepth(trend, finest, null);
    drawStates(states, finest);
    drawSpectrogram(spectrum, this.#epochs);
    drawHeartRate(heart, finest);
    finest.drawAxis(axis);
    this.#page.style.left = `${(100 * (page - from)) / span}%`;
    this.#page.style.width = `${(100 * pageSeconds) / span}%`;
    const time = finest.start + 1e3 * t;
    Object.assign(this.#surface, {
      ariaValueMin: "0",
      ariaValueMax: String(seconds - 1),
      ariaValueNow: String(t),
      ariaValueText: `${date(time)}, ${exactClock(time)}`,
    });
  }

  async #fetch() {
    this.element.ariaBusy = "true";
    const { from, span } = this.#view;
    const path = `recordings/${this.#epochs.recording}`;
    const step = EPOCH_SECONDS * Math.ceil(span / EPOCH_SECONDS / DETAIL.points);
    /** @type {[Trend, Reading[]]} */
    const [trend, readings] = await Promise.all([
      get(`${path}/trend?from=${from}&to=${from + span}&step=${step}`),
      span > BY_SECOND_UP_TO ? [] : get(`${path}/readings?from=${from + 1}&to=${from + span}`),
    ]);
    Object.assign(this.#epochs, { step: trend.step, points: trend.points });
    this.#seconds.points = readings.map(pointOf);
    this.draw();
    this.element.ariaBusy = "false";
  }

  #visibleMarks() {
    const { from, span } = this.#view;
    return this.marks.filter(({ t }) => t >= from && t <= from + span);
  }

  /** Alarms are triangles and care events squares, named where there is room.
   * @param {Plot} plot */
  #drawMarks(plot) {
    plot.clear();
    plot.labelLeft("Events", plot.height / 2);
    const marks = this.#visibleMarks();
    marks.forEach(({ t, kind, label }, index) => {
      const [x, colour] = [this.#epochs.x(plot, t), kind === "alarm" ? "caution" : "event"];
      const next = marks[index + 1];
      const room =
        (next ? this.#epochs.x(plot, next.t) : plot.canvas.clientWidth) - x - 1.2 * plot.em;
      plot.text(kind === "alarm" ? "▲" : "■", x, plot.height / 2, "center", colour);
      if (plot.pen.measureText(label).width < room)
        plot.text(label, x + 0.6 * plot.em, plot.height / 2, "left", colour);
    });
  }

  #listen() {
    const [surface, view] = [this.#surface, this.#view];
    /** @param {number} pixels */
    const seconds = (pixels) => (pixels / surface.clientWidth) * view.span;
    /** @param {MouseEvent} event */
    const timeAt = (event) =>
      view.from + seconds(event.clientX - surface.getBoundingClientRect().left);
    surface.onpointerdown = (down) => {
      const from = view.from;
      let dragged = false;
      surface.setPointerCapture(down.pointerId);
      surface.onpointermove = ({ clientX }) => {
        dragged ||= Math.abs(clientX - down.clientX) > DRAG_PIXELS;
        if (dragged) view.pan(from - seconds(clientX - down.clientX));
      };
      surface.onpointerup = (up) => {
        if (dragged) return;
        const t = timeAt(up);
        const inLane = up.clientY < this.#plots.marks.canvas.getBoundingClientRect().bottom;
        const [nearest] = this.#visibleMarks().toSorted(
          (a, b) => Math.abs(a.t - t) - Math.abs(b.t - t),
        );
        const hit = inLane && nearest && Math.abs(nearest.t - t) < seconds(MARK_PIXELS);
        view.select(hit ? nearest.t : t);
      };
    };
    surface.onlostpointercapture = () => {
      surface.onpointermove = surface.onpointerup = null;
    };
    surface.onwheel = (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
        view.pan(view.from + seconds(event.deltaX));
      else view.zoom(2 ** (Math.max(-200, Math.min(200, event.deltaY)) / 200), timeAt(event));
    };
  }
}
