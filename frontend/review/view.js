/** Where a reviewer is in a recording: a moment, and the stretch around it. The address holds both. */

import { thisVisit } from "../lib/navigation.js";

export const MIN_SPAN = 30;

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
const within = (value, low, high) => Math.max(low, Math.min(high, value));

export class View {
  /** The second that is looked at. Its reading is the one with `t` + 1. */
  t = 0;
  from = 0;
  span = MIN_SPAN;
  pageSeconds = 30;
  #saving = 0;
  #visit = thisVisit();

  /**
   * @param {number} seconds The recording's length.
   * @param {() => void} changed
   */
  constructor(seconds, changed) {
    this.seconds = Math.max(1, seconds);
    this.changed = changed;
    const query = new URLSearchParams(location.search);
    /** @param {string} name */
    const asked = (name) => Number.parseFloat(query.get(name) ?? "");
    /** @type {(name: string, usual: number) => number} */
    const number = (name, usual) => (Number.isFinite(asked(name)) ? asked(name) : usual);
    this.pageSeconds = asked("page") === 10 ? 10 : 30;
    this.t = Math.floor(within(number("t", this.seconds - 1), 0, this.seconds - 1));
    const span = number("span", this.seconds);
    this.#frame(number("from", this.t - span / 2), span);
  }

  /** The start of the page of raw signal that holds the moment. */
  get page() {
    return this.t - (this.t % this.pageSeconds);
  }

  /** @param {number} t The stretch follows, if it does not hold it. */
  select(t) {
    this.t = Math.floor(within(t, 0, this.seconds - 1));
    if (this.t < this.from || this.t >= this.from + this.span)
      this.#frame(this.t - this.span / 2, this.span);
    this.#announce();
  }

  /** @param {number} from */
  pan(from) {
    this.#frame(from, this.span);
    this.#announce();
  }

  /**
   * @param {number} factor Under 1 zooms in.
   * @param {number} [fixed] The time that stays where it is. Without it, the moment is centred.
   */
  zoom(factor, fixed) {
    const span = within(this.span * factor, MIN_SPAN, Math.max(MIN_SPAN, this.seconds));
    const from =
      fixed === undefined ? this.t - span / 2 : fixed - ((fixed - this.from) * span) / this.span;
    this.#frame(from, span);
    this.#announce();
  }

  /** @param {number} seconds */
  usePage(seconds) {
    this.pageSeconds = seconds;
    this.#announce();
  }

  /**
   * @param {number} from
   * @param {number} span
   */
  #frame(from, span) {
    this.span = Math.round(within(span, MIN_SPAN, Math.max(MIN_SPAN, this.seconds)));
    this.from = Math.round(within(from, 0, Math.max(0, this.seconds - this.span)));
  }

  #announce() {
    this.changed();
    // Browsers limit how often an address may change.
    this.#saving ||= setTimeout(() => {
      if (this.#visit.aborted) return;
      const query = new URLSearchParams(location.search);
      const held = { t: this.t, from: this.from, span: this.span, page: this.pageSeconds };
      for (const [name, value] of Object.entries(held)) query.set(name, String(value));
      history.replaceState(null, "", `?${query}`);
      this.#saving = 0;
    }, 150);
  }
}

/**
 * A job that is run for the newest wish only, and never twice at once.
 * @param {() => string} wish
 * @param {() => Promise<void>} job
 * @param {(error: unknown) => void} failed
 */
export function latestOnly(wish, job, failed) {
  let [done, busy] = ["", false];
  return async () => {
    if (busy) return;
    busy = true;
    try {
      for (let wanted = wish(); wanted !== done; wanted = wish()) {
        await job();
        done = wanted;
      }
    } catch (error) {
      done = "";
      failed(error);
    }
    busy = false;
  };
}
