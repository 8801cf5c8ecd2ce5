/** A recording's epochs, and the time axis that every trend shares. */

import { EPOCH_SECONDS } from "./api.js";
import { clock, weekday } from "./format.js";

/** @import { Epoch } from "./api.js" */
/** @import { Plot } from "./plot.js" */

export const KEPT_SECONDS = 72 * 3600;
const TICK_MINUTES = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];

export class Timeline {
  /** @type {Epoch[]} */
  epochs = [];
  /** When `t` was zero, in milliseconds since 1970. */
  start = 0;
  /** The `t` of the newest reading. */
  now = 0;
  span = 8 * 3600;

  /** @param {number} start */
  reset(start) {
    this.epochs = [];
    this.start = start;
    this.now = 0;
  }

  /** The `t` at which the epochs that are held end. */
  get end() {
    return (this.epochs.at(-1)?.t ?? -EPOCH_SECONDS) + EPOCH_SECONDS;
  }

  /** @param {Epoch} epoch */
  add(epoch) {
    if (epoch.t < this.end) return;
    this.epochs.push(epoch);
    this.now = Math.max(this.now, this.end);
    if (this.epochs.length > KEPT_SECONDS / EPOCH_SECONDS) this.epochs.shift();
  }

  /** The `t` at the left edge. A young recording grows from the left, as on paper. */
  get from() {
    return Math.max(0, this.now - this.span);
  }

  get visible() {
    return this.epochs.filter((epoch) => epoch.t >= this.from);
  }

  /**
   * @param {Plot} plot
   * @param {number} t
   */
  x(plot, t) {
    return plot.left + ((t - this.from) / this.span) * (plot.right - plot.left);
  }

  /**
   * Stretches of visible epochs with the same key, in pixels.
   * @template Key
   * @param {Plot} plot
   * @param {(epoch: Epoch) => Key} keyOf
   */
  runs(plot, keyOf) {
    /** @type {{key: Key, from: number, to: number}[]} */
    const runs = [];
    for (const epoch of this.visible) {
      const [key, last] = [keyOf(epoch), runs.at(-1)];
      const to = this.x(plot, epoch.t + EPOCH_SECONDS);
      if (last && last.key === key) last.to = to;
      else runs.push({ key, from: this.x(plot, epoch.t), to });
    }
    return runs;
  }

  /**
   * Round local clock times, far enough apart to be read.
   * @param {Plot} plot
   */
  ticks(plot) {
    const least = (this.span / 60 / (plot.right - plot.left)) * 5 * plot.em;
    const minutes = TICK_MINUTES.find((step) => step >= least) ?? 1440;
    const grain = Math.min(minutes, 15) * 60e3; // every time zone is a whole number of quarters off
    const first = this.start + this.from * 1e3;
    const ticks = [];
    for (let ms = Math.ceil(first / grain) * grain; ms <= first + this.span * 1e3; ms += grain) {
      const time = new Date(ms);
      const minute = time.getHours() * 60 + time.getMinutes();
      if (minute % minutes) continue;
      const label = minute === 0 && this.span > 8 * 3600 ? weekday(time) : clock(time);
      ticks.push({ x: this.x(plot, (ms - this.start) / 1e3), label });
    }
    return ticks;
  }

  /** @param {Plot} plot */
  drawAxis(plot) {
    plot.clear();
    for (const { x, label } of this.ticks(plot)) {
      plot.box(x, 0, 1, 4, "muted");
      plot.text(label, x, 0.58 * plot.height, "center");
    }
  }
}
