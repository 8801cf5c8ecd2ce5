/** A recording's trends, states, spectrum and events on one axis, from days down to seconds. */

import { Plot } from "../charts/plot.js";
import { drawSpectrogram } from "../charts/spectrum.js";
import { drawStates } from "../charts/states.js";
import { EPOCH_SECONDS, Timeline } from "../charts/timeline.js";
import { drawDepth, drawHeartRate } from "../charts/trend.js";
import { get } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { date, exactClock } from "../lib/format.js";
import { thisVisit } from "../lib/navigation.js";
import { holdWhatMoves } from "../lib/taps.js";
import { followGestures, placeOn } from "./gestures.js";
import { Loader } from "./loading.js";
import { drawLane, LANES } from "./marks.js";
import { drawLevel, LEVELS, levelInWords } from "./room.js";

/** @import { Point, Reading, Recording, RoomLevels, Trend } from "../lib/types.js" */
/** @import { Lane, Mark } from "./marks.js" */
/** @import { Level } from "./room.js" */
/** @import { View } from "./view.js" */

const DETAIL = { points: 720, spectra: true };
const BY_SECOND_UP_TO = 900;
const FINGER_PIXELS = 22;
const MOST_READ_OUT = 6;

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
  #lanes = /** @type {Lane[]} */ (Object.keys(LANES)).map((lane) => ({
    lane,
    plot: chart(`lane-${lane}`, `${LANES[lane].name} over time`),
  }));
  #levels = /** @type {Level[]} */ (Object.keys(LEVELS)).map((level) => ({
    level,
    plot: chart(`level-${level}`, `${LEVELS[level].name} over time`),
  }));
  #plots = {
    trend: chart("trend", "IDOS over time; deep sleep is down"),
    states: chart("states", "Awake, asleep or deep over time"),
    spectrum: chart("spectrum", "The EEG's spectrum over time"),
    heart: chart("heart", "Heart rate over time"),
  };
  #axis = chart("time-axis", "Clock times");
  #page = el("div", { id: "page-mark" });
  /** It lies over the charts, and takes the pointer and the focus. */
  #surface = el(
    "div",
    { id: "surface", role: "slider", tabIndex: 0, ariaLabel: "The moment under review" },
    this.#page,
  );
  #readOut = el("div", { id: "read-out", role: "status" });
  element = el(
    "div",
    { id: "overview", className: "plots" },
    ...this.#lanes.map(({ plot }) => plot.canvas),
    ...Object.values(this.#plots).map((plot) => plot.canvas),
    ...this.#levels.map(({ plot }) => plot.canvas),
    this.#axis.canvas,
    this.#surface,
    this.#readOut,
  );
  /** @type {Mark[]} */
  marks = [];
  /** @type {RoomLevels} */
  #room = { t: 0, step: 1, noise_db: [], light_lux: [] };
  #view;
  #epochs;
  #seconds;
  #loader;

  /**
   * @param {Recording} recording
   * @param {View} view
   */
  constructor({ id, start }, view) {
    this.#view = view;
    this.#epochs = new Timeline(id, start, DETAIL);
    this.#seconds = Object.assign(new Timeline(id, start, DETAIL), { step: 1 });
    this.#loader = new Loader(
      "The trends are not loaded.",
      () => this.#fetch(),
      () => `${view.from} ${Math.min(view.seconds, view.from + view.span)}`,
    );
    this.element.append(this.#loader.problem);
    for (const { plot } of [...this.#lanes, ...this.#levels]) plot.canvas.hidden = true;
    this.#listen();
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  async update() {
    this.draw();
    await this.#loader.run();
  }

  /** A lane is shown only if the recording has something for it.
   * @param {Mark[]} marks */
  showMarks(marks) {
    this.marks = marks;
    for (const { lane, plot } of this.#lanes)
      plot.canvas.hidden = !marks.some((mark) => mark.lane === lane && mark.t >= 0);
    this.draw();
  }

  draw() {
    const { from, span, t, page, pageSeconds, seconds } = this.#view;
    const { trend, states, spectrum, heart } = this.#plots;
    for (const timeline of [this.#epochs, this.#seconds]) Object.assign(timeline, { from, span });
    const finest = this.#seconds.points.length ? this.#seconds : this.#epochs;
    for (const { lane, plot } of this.#lanes) {
      const marks = this.#visibleMarks().filter((mark) => mark.lane === lane);
      drawLane(plot, finest, lane, marks);
    }
    for (const { level, plot } of this.#levels) drawLevel(plot, finest, this.#room, level);
    drawDepth(trend, finest, null);
    drawStates(states, finest);
    drawSpectrogram(spectrum, this.#epochs);
    drawHeartRate(heart, finest);
    finest.drawAxis(this.#axis);
    this.#page.style.top = `${trend.canvas.offsetTop}px`; // clear of the lanes' labels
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
    /** @type {[Trend, Reading[], RoomLevels]} */
    const [trend, readings, room] = await Promise.all([
      get(`${path}/trend?from=${from}&to=${from + span}&step=${step}`),
      span > BY_SECOND_UP_TO ? [] : get(`${path}/readings?from=${from + 1}&to=${from + span}`),
      get(`${path}/room?from=${from}&to=${from + span}&points=${DETAIL.points}`),
    ]);
    Object.assign(this.#epochs, { step: trend.step, points: trend.points });
    [this.#seconds.points, this.#room] = [readings.map(pointOf), room];
    const found = this.#levels.filter(
      ({ level, plot }) => plot.canvas.hidden && room[level].some((value) => value !== null),
    );
    for (const { plot } of found)
      holdWhatMoves(() => {
        plot.canvas.hidden = false;
      });
    this.draw();
    this.element.ariaBusy = "false";
  }

  #visibleMarks() {
    const { from, span } = this.#view;
    return this.marks.filter(({ t }) => t >= from && t <= from + span);
  }

  /**
   * Lanes are thinner than a finger, so a tap on any of them reads out the marks of all.
   * @param {number} t
   * @param {number} clientY
   */
  #tapped(t, clientY) {
    const { trend, heart } = this.#plots;
    const reach = (FINGER_PIXELS / this.#surface.clientWidth) * this.#view.span;
    const inLanes = clientY < trend.canvas.getBoundingClientRect().top;
    const near = (inLanes ? this.#visibleMarks() : [])
      .filter((mark) => Math.abs(mark.t - t) < reach)
      .sort((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
    this.#view.select(near[0]?.t ?? t);
    /** @type {(second: number, text: string) => string} */
    const line = (second, text) => `${exactClock(this.#epochs.start + 1e3 * second)} ${text}`;
    const named = near.slice(0, MOST_READ_OUT).sort((a, b) => a.t - b.t);
    const lines = named.map((mark) => line(mark.t, mark.text));
    if (near.length > named.length) lines.push(`And ${near.length - named.length} more: zoom in.`);
    if (clientY > heart.canvas.getBoundingClientRect().bottom)
      for (const { level, plot } of this.#levels)
        if (!plot.canvas.hidden) lines.push(line(t, levelInWords(this.#room, level, t)));
    this.#readOut.style.top = `${trend.canvas.offsetTop}px`;
    this.#readOut.replaceChildren(...lines.map((text) => el("p", {}, text)));
  }

  #listen() {
    const [surface, view] = [this.#surface, this.#view];
    /** @param {number} place */
    const timeAt = (place) => view.from + place * view.span;
    let held = { from: 0, span: 0 };
    followGestures(surface, {
      tap: (place, { clientY }) => this.#tapped(timeAt(place), clientY),
      begin: () => {
        held = { from: view.from, span: view.span };
      },
      move: (from, to, spread) => {
        const span = view.spanWithin(held.span / spread);
        view.show(held.from + from * held.span - to * span, span);
      },
    });
    for (const type of ["pointerdown", "keydown"])
      addEventListener(type, () => this.#readOut.replaceChildren(), { signal: thisVisit() });
    surface.onwheel = (event) => {
      const { deltaX, deltaY, clientX } = event;
      event.preventDefault();
      const factor = 2 ** (Math.max(-200, Math.min(200, deltaY)) / 200);
      if (Math.abs(deltaX) > Math.abs(deltaY)) view.show(timeAt(deltaX / surface.clientWidth));
      else view.zoom(factor, timeAt(placeOn(surface, clientX)));
    };
  }
}
