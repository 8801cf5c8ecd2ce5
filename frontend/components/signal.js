/** How good the signal is, in the same words at the bedside, on a tile and beside the electrodes. */

import { say } from "../lib/text.js";

/** @import { Reading } from "../lib/types.js" */

const USABLE = 50;
const HOLD_SECONDS = 5;

/** The worst of the last seconds, so that a reason stays long enough to be read. */
export class HeldSignal {
  /** @type {Reading | null} */
  #worst = null;

  /** @param {Reading | null} reading */
  judge(reading) {
    const before = this.#worst;
    const age = reading && before?.recording === reading.recording ? reading.t - before.t : -1;
    const isWorse = (reading?.quality ?? 0) <= (before?.quality ?? 0);
    if (age < 0 || age >= HOLD_SECONDS || isWorse) this.#worst = reading;
    if (!this.#worst || this.#worst.quality === null) return null;
    const { quality, quality_code, mains_hz } = this.#worst;
    const isPoor = quality < USABLE;
    const fault = quality_code ? say(`fault.${quality_code}`) : "";
    return {
      quality,
      fault: quality_code,
      isPoor,
      word: say(isPoor ? "signal.poor" : fault ? "signal.usable" : "signal.good"),
      note: !isPoor && mains_hz ? say("signal.mains_removed", { hz: mains_hz }) : fault,
    };
  }
}
