/** Loading that says when it has failed, and can be tried again. */

import { inWords } from "../lib/api.js";
import { button, el, setText } from "../lib/dom.js";

/** Runs a job for the newest wish only, and never twice at once. */
export class Loader {
  #why = el("span", { role: "alert" });
  /** Hidden unless the last try has failed. */
  problem = el(
    "p",
    { className: "load-problem poor", hidden: true },
    this.#why,
    button("Try again", () => this.run()),
  );
  /** @type {string | null} */
  #done = null;
  /** @type {Promise<boolean> | null} */
  #running = null;
  #failure;
  #wish;
  #job;

  /**
   * @param {string} failure What to say before the cause.
   * @param {() => Promise<unknown>} job
   * @param {() => string} wish The job is run again when this has changed.
   */
  constructor(failure, job, wish = () => "") {
    this.#failure = failure;
    this.#job = job;
    this.#wish = wish;
  }

  /** Resolves to whether it has succeeded. */
  run() {
    this.#running ??= this.#catchUp().finally(() => {
      this.#running = null;
    });
    return this.#running;
  }

  async #catchUp() {
    let why = "";
    try {
      for (let wanted = this.#wish(); wanted !== this.#done; wanted = this.#wish()) {
        await this.#job();
        this.#done = wanted;
      }
    } catch (error) {
      [this.#done, why] = [null, `${this.#failure} ${inWords(error)}`];
    }
    this.problem.hidden = !why;
    setText(this.#why, why);
    return !why;
  }
}
