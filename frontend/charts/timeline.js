/** A stretch of a recording, as thinned by the server, and the time axis that every trend shares. */

import { get } from "../lib/api.js";
import { clock, exactClock, weekday } from "../lib/format.js";

/** @import { Plot } from "./plot.js" */
/** @import { Point, Trend } from "../lib/types.js" */

export const EPOCH_SECONDS = 30;
const DAY = 86400;
const TICK_SECONDS = [
  1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200,
];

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
   * @param {boolean} clamped Whether a time outside the view is put on its edge.
   */
  x(plot, t, clamped = true) {
    const share = (t - this.from) / this.span;
    return (
      plot.left + (clamped ? Math.min(1, Math.max(0, share)) : share) * (plot.right - plot.left)
    );
  }

  get visiblePoints() {
    return this.points.filter((p) => p.t + this.step > this.from && p.t < this.from + this.span);
  }

  /**
   * Stretches of points for which a test holds, in pixels.
   * @param {Plot} plot
   * @param {(point: Point) => unknown} test
   */
  runs(plot, test) {
    /** @type {{from: number, to: number}[]} */
    const runs = [];
    for (const point of this.visiblePoints.filter(test)) {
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
    const room = (this.span < 600 ? 6 : 4) * plot.em;
    const least = (this.span / (plot.right - plot.left)) * room;
    const seconds = TICK_SECONDS.find((step) => step >= least) ?? DAY;
    const grain = Math.min(seconds, 900) * 1e3; // every time zone is a whole number of quarters off
    const first = this.start + this.from * 1e3;
    /** @type {{x: number, label: string}[]} */
    const ticks = [];
    for (let ms = Math.ceil(first / grain) * grain; ms <= first + this.span * 1e3; ms += grain) {
      const [hour = 0, minute = 0] = clock(ms).split(":").map(Number);
      if (seconds > 900 && (3600 * hour + 60 * minute) % seconds) continue;
      const midnight = hour + minute === 0 && this.span > 12 * 3600;
      const label = midnight ? weekday(ms) : seconds < 60 ? exactClock(ms) : clock(ms);
      const x = this.x(plot, (ms - this.start) / 1e3);
      if (x - (ticks.at(-1)?.x ?? -room) > 0.8 * room) ticks.push({ x, label });
      ms += Math.max(0, (seconds - 2 * 3600) * 1e3); // nearly to the next, as the clocks may change
    }
    return ticks;
  }

  /** @param {Plot} plot */
  drawAxis(plot) {
    plot.clear();
    for (const { x, label } of this.ticks(plot)) {
      plot.box(x, 0, 1, 4, "muted");
      const half = plot.pen.measureText(label).width / 2;
      const inside = Math.max(half, Math.min(x, plot.canvas.clientWidth - half));
      plot.text(label, inside, 0.6 * plot.height, "center");
    }
  }
}
