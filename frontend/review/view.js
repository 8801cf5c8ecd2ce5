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

  /** @param {number} span Limited to what can be shown. */
  spanWithin(span) {
    return within(span, MIN_SPAN, Math.max(MIN_SPAN, this.seconds));
  }

  /** @param {number} from */
  show(from, span = this.span) {
    this.#frame(from, span);
    this.#announce();
  }

  /** A stretch that reached the end keeps to it. The moment stays, since somebody may be reading it.
   * @param {number} seconds The recording's new length. */
  grow(seconds) {
    if (seconds <= this.seconds) return;
    const [wasWhole, wasAtEnd] = [this.span >= this.seconds, this.from + this.span >= this.seconds];
    this.seconds = seconds;
    if (wasAtEnd) this.show(seconds, wasWhole ? seconds : this.span);
    else this.changed();
  }

  /**
   * @param {number} factor Under 1 zooms in.
   * @param {number} [fixed] The time that stays where it is. Without it, the moment is centred.
   */
  zoom(factor, fixed) {
    const span = this.spanWithin(this.span * factor);
    const from =
      fixed === undefined ? this.t - span / 2 : fixed - ((fixed - this.from) * span) / this.span;
    this.show(from, span);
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
    this.span = Math.round(this.spanWithin(span));
    this.from = Math.round(within(from, 0, Math.max(0, this.seconds - this.span)));
  }

  #announce() {
    this.changed();
    // Browsers limit how often an address may change.
    this.#saving ||= setTimeout(() => {
      if (this.#visit.aborted) return;
      const query = new URLSearchParams(location.search);
      const held = { t: this.t, from: this.from, page: this.pageSeconds, span: this.span };
      for (const [name, value] of Object.entries(held)) query.set(name, String(value));
      if (this.span >= this.seconds) query.delete("span"); // all of it, also once it has grown
      history.replaceState(history.state, "", `?${query}`);
      this.#saving = 0;
    }, 150);
  }
}
