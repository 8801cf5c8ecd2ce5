/**
 * One scorer's scores of one recording. A score is kept in the browser until the server has
 * confirmed it, so neither a lost connection nor a closed tab loses it.
 */

import { notify } from "../components/shell.js";
import { inWords, request, Unconfirmed } from "../lib/api.js";
import { counted } from "../lib/format.js";
import { thisVisit } from "../lib/navigation.js";

/** @import { Scoring } from "../lib/types.js" */
/** @import { Stage } from "./stages.js" */

const RETRY_MS = 3000;
/** The server limits a request's size. */
const SCORES_AT_ONCE = 300;

export class Sheet {
  /** @type {Map<number, Stage>} */
  stages = new Map();
  /** Why the last save failed, or nothing. */
  failure = "";
  changed = () => {};
  /** @type {Map<number, Stage | null>} */
  #unsaved = new Map();
  /** @type {Promise<void> | null} */
  #saving = null;
  #visit = thisVisit();
  #retry = 0;
  #path;
  #key;

  /**
   * @param {string} recording
   * @param {Scoring} scoring
   */
  constructor(recording, { scorer, scores, sample, result }) {
    this.#path = `recordings/${recording}/scores?${new URLSearchParams({ scorer })}`;
    this.#key = `unsaved ${this.#path}`;
    /** Those of a sample whose result the scorer has seen. */
    this.locked = new Set(result ? sample : []);
    for (const { epoch, stage } of scores) if (stage) this.stages.set(epoch, stage);
    for (const [epoch, stage] of this.#stored) if (!this.locked.has(epoch)) this.set(epoch, stage);
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault(), {
      signal: this.#visit,
    });
    this.#visit.addEventListener("abort", () => this.#leave());
  }

  get unsaved() {
    return this.#unsaved.size;
  }

  /**
   * @param {number} epoch
   * @param {Stage | null} stage Null takes the score back.
   */
  set(epoch, stage) {
    if (stage) this.stages.set(epoch, stage);
    else this.stages.delete(epoch);
    this.#unsaved.set(epoch, stage);
    this.save();
    this.#store((stored) => stored.set(epoch, stage));
  }

  /** One request at a time, so that a correction cannot overtake the score that it corrects. */
  save() {
    this.#saving ??= this.#send().finally(() => {
      this.#saving = null;
    });
    return this.#saving;
  }

  async #send() {
    clearTimeout(this.#retry);
    try {
      while (this.unsaved) {
        const sent = [...this.#unsaved].slice(0, SCORES_AT_ONCE);
        const scores = sent.map(([epoch, stage]) => ({ epoch, stage }));
        await request("POST", this.#path, { scores });
        /** @param {Map<number, Stage | null>} waiting */
        const confirm = (waiting) => {
          for (const [epoch, stage] of sent)
            if (waiting.get(epoch) === stage) waiting.delete(epoch);
        };
        confirm(this.#unsaved);
        this.#store(confirm);
        this.failure = "";
      }
    } catch (error) {
      // Only the cause: saving twice does no harm, so there is nothing to check.
      this.failure = error instanceof Unconfirmed ? String(error.cause) : inWords(error);
      if (!this.#visit.aborted) this.#retry = setTimeout(() => this.save(), RETRY_MS);
    }
    this.changed();
  }

  async #leave() {
    await this.save();
    const kept = "This browser keeps them until you open that scoring again.";
    if (this.unsaved) notify(`Not saved: ${counted(this.unsaved, "score")}. ${kept}`, true);
  }

  /** @returns {Map<number, Stage | null>} */
  get #stored() {
    return new Map(JSON.parse(localStorage.getItem(this.#key) ?? "[]"));
  }

  /** It is read anew each time, because another tab may keep scores there too.
   * @param {(stored: Map<number, Stage | null>) => void} change */
  #store(change) {
    const stored = this.#stored;
    change(stored);
    if (stored.size) localStorage.setItem(this.#key, JSON.stringify([...stored]));
    else localStorage.removeItem(this.#key);
  }
}
