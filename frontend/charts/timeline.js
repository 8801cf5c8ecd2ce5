/** A stretch of a recording, as thinned by the server, and the time axis that every trend shares. */

import { get } from "../lib/api.js";
import { clock, weekday } from "../lib/format.js";

/** @import { Plot } from "./plot.js" */
/** @import { Point, Trend } from "../lib/types.js" */

export const EPOCH_SECONDS = 30;
const TICK_MINUTES = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];

export class Timeline {
  /** @type {Point[]} */
  points = [];
  step = EPOCH_SECONDS;
  span = 8 * 3600;
  /** The `t` at the left edge. */
  from = 0;
  /** The `t` up to which the recording had epochs when they were last fetched. */
  end = 0;

  /**
   * @param {string} recording
   * @param {string} start The time at which `t` is zero.
   * @param {{points: number, spectra: boolean}} detail
   */
  constructor(recording, start, detail) {
    this.recording = recording;
    this.start = Date.parse(start);
    this.detail = detail;
  }

  /**
   * A recording's start moves until its device has connected.
   * @param {Timeline | null} timeline
   * @param {string | null} recording
   * @param {string | null} start
   */
  static shows(timeline, recording, start) {
    if (!timeline) return !recording;
    return timeline.recording === recording && timeline.start === Date.parse(start ?? "");
  }

  /**
   * Show `span` seconds up to `until`, fetching only what is not held. A young recording grows from
   * the left, as on paper.
   * @param {number} span
   * @param {number} until
   */
  async load(span, until) {
    const step = EPOCH_SECONDS * Math.ceil(span / EPOCH_SECONDS / this.detail.points);
    const from = step * Math.max(0, Math.ceil((until - span) / step));
    const reusable = step === this.step && from >= this.from;
    const held = reusable ? this.points.filter((p) => p.t >= from && p.t < until).slice(0, -1) : [];
    const next = from + held.length * step;
    const query = `from=${next}&to=${from + span}&step=${step}&spectra=${this.detail.spectra}`;
    /** @type {Trend} */
    const trend = await get(`recordings/${this.recording}/trend?${query}`);
    Object.assign(this, { span, step, from, end: trend.end, points: [...held, ...trend.points] });
  }

  /**
   * @param {Plot} plot
   * @param {number} t
   */
  x(plot, t) {
    return plot.left + ((t - this.from) / this.span) * (plot.right - plot.left);
  }

  /**
   * Stretches of points for which a test holds, in pixels.
   * @param {Plot} plot
   * @param {(point: Point) => unknown} test
   */
  runs(plot, test) {
    /** @type {{from: number, to: number}[]} */
    const runs = [];
    for (const point of this.points.filter(test)) {
      const [from, to] = [this.x(plot, point.t), this.x(plot, point.t + this.step)];
      const last = runs.at(-1);
      if (last?.to === from) last.to = to;
      else runs.push({ from, to });
    }
    return runs;
  }

  /**
   * Round times on the ward's clock, far enough apart to be read.
   * @param {Plot} plot
   */
  ticks(plot) {
    const least = (this.span / 60 / (plot.right - plot.left)) * 5 * plot.em;
    const minutes = TICK_MINUTES.find((step) => step >= least) ?? 1440;
    const grain = Math.min(minutes, 15) * 60e3; // every time zone is a whole number of quarters off
    const first = this.start + this.from * 1e3;
    const ticks = [];
    for (let ms = Math.ceil(first / grain) * grain; ms <= first + this.span * 1e3; ms += grain) {
      const [hour = 0, minute = 0] = clock(ms).split(":").map(Number);
      if ((60 * hour + minute) % minutes) continue;
      const label = hour + minute === 0 && this.span > 8 * 3600 ? weekday(ms) : clock(ms);
      ticks.push({ x: this.x(plot, (ms - this.start) / 1e3), label });
    }
    return ticks;
  }

  /** @param {Plot} plot */
  drawAxis(plot) {
    plot.clear();
    for (const { x, label } of this.ticks(plot)) {
      plot.box(x, 0, 1, 4, "muted");
      plot.text(label, x, 0.6 * plot.height, "center");
    }
  }
}
