/** Telling the server whether this screen can sound, and getting the ward's notices in return. */

import { request } from "../lib/api.js";

/** @import { Notice } from "../lib/types.js" */

const EVERY_MS = 5000;

export class Presence {
  #told = "";
  #due = 0;
  #sent = 0;

  /** @param {(notices: Notice[]) => void} answered */
  constructor(answered) {
    this.answered = answered;
  }

  /** Call this often. It sends a change at once, and otherwise every few seconds.
   * @param {{can_sound: boolean, bed: string | null}} screen */
  async report(screen) {
    const told = JSON.stringify(screen);
    if (told === this.#told && performance.now() < this.#due) return;
    [this.#told, this.#due] = [told, performance.now() + EVERY_MS];
    const number = ++this.#sent;
    /** @type {Notice[] | null} */
    const notices = await request("POST", "screens", screen).catch(() => null);
    // Without a newer answer, the last notices stand.
    if (notices && number === this.#sent) this.answered(notices);
  }
}
