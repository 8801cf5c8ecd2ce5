/** The signals of the epochs in view, and of those that come next, so that these appear at once. */

import { EPOCH_SECONDS } from "../charts/timeline.js";
import { get } from "../lib/api.js";

/** @import { PageTrace } from "../lib/types.js" */
/** @import { Display } from "../review/display.js" */

const MOST_HELD = 32;

export class Epochs {
  /** @type {Map<string, PageTrace[]>} */
  #held = new Map();
  #recording;
  #display;

  /**
   * @param {string} recording
   * @param {Display} display
   */
  constructor(recording, display) {
    this.#recording = recording;
    this.#display = display;
  }

  /** @param {number} epoch */
  traces(epoch) {
    return this.#held.get(this.#pathOf(epoch));
  }

  /**
   * @param {() => number[]} wanted The most urgent first. It is asked again after each epoch.
   * @param {(epoch: number, traces: PageTrace[]) => void} arrived
   */
  async load(wanted, arrived) {
    const next = () => wanted().find((epoch) => !this.traces(epoch));
    for (let epoch = next(); epoch !== undefined; epoch = next()) {
      const path = this.#pathOf(epoch);
      const traces = await get(path);
      this.#held.set(path, traces);
      const needed = wanted().map((each) => this.#pathOf(each));
      for (const old of this.#held.keys())
        if (this.#held.size > MOST_HELD && !needed.includes(old)) this.#held.delete(old);
      arrived(epoch, traces);
    }
  }

  /** @param {number} epoch */
  #pathOf(epoch) {
    const stretch = `from=${EPOCH_SECONDS * epoch}&to=${EPOCH_SECONDS * (epoch + 1)}`;
    return `recordings/${this.#recording}/traces?${stretch}&${this.#display.query}`;
  }
}
