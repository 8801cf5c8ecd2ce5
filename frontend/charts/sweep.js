/** The samples of a sweeping trace, played out at their true pace. */

/** @import { Waveform } from "../lib/types.js" */

export const SWEEP_SECONDS = 10;
const BASELINE_HZ = 0.3;
const MAX_LAG_SECONDS = 1;

export class Sweep {
  /** The sample index at the left edge; null until samples arrive. @type {number | null} */
  #origin = null;
  /** Samples from the left edge on, up to the end of the next sweep. @type {number[]} */
  #ahead = [];
  #baseline = Number.NaN;
  #newest = 0;

  /** @param {number} rate */
  constructor(rate) {
    this.rate = rate;
    /** What is on screen, NaN where there is nothing. */
    this.shown = new Float32Array(Math.round(SWEEP_SECONDS * rate)).fill(Number.NaN);
    this.cursor = 0;
  }

  /** @param {Waveform} waveform */
  add({ index, samples }) {
    this.#newest = index + samples.length;
    this.#origin ??= index;
    const next = index - this.#origin;
    const room = 2 * this.shown.length;
    while (this.#ahead.length < Math.min(next, room)) this.#ahead.push(Number.NaN);
    const follow = (2 * Math.PI * BASELINE_HZ) / this.rate;
    for (const sample of samples.slice(0, Math.max(0, room - next))) {
      const value = sample ?? Number.NaN;
      if (Number.isNaN(this.#baseline)) this.#baseline = value;
      this.#baseline += follow * (value - this.#baseline);
      this.#ahead.push(value - this.#baseline);
    }
  }

  /**
   * Move on by this much real time. A replay that is faster than life is shown in excerpts: each
   * sweep starts from the newest sample.
   * @param {number} seconds
   * @param {number} speed
   */
  advance(seconds, speed) {
    if (this.#origin === null) return;
    const size = this.shown.length;
    const waiting = this.#ahead.length - MAX_LAG_SECONDS * this.rate * 0.3;
    const paced = this.cursor + seconds * this.rate;
    const end = Math.min(size, this.#ahead.length, speed > 1 ? paced : Math.max(paced, waiting));
    const from = Math.floor(this.cursor);
    this.shown.set(this.#ahead.slice(from, Math.floor(end)), from);
    this.cursor = end;
    if (end < size) return;
    this.cursor = 0;
    this.#origin += size;
    this.#ahead = this.#ahead.slice(size);
    if (this.#newest - this.#origin > MAX_LAG_SECONDS * this.rate) {
      [this.#origin, this.#ahead, this.#baseline] = [null, [], Number.NaN];
    }
  }
}
