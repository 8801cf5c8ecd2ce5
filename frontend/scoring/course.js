/** A scorer's way through the epochs: the one to score, the one on the screen, and the way back. */

/** @import { Sheet } from "./sheet.js" */
/** @import { Stage } from "./stages.js" */

/** The strip above the page shows this many epochs before the one to score. */
export const EPOCHS_BEFORE = 6;
const EPOCHS_AHEAD = 3;

export class Course {
  /** The place in `order` of the epoch to score. */
  position = 0;
  /** In a sample, the epochs around it can be looked at, but not scored. */
  offset = 0;
  /** @type {{position: number, stage: Stage | null}[]} */
  #undoable = [];
  #sheet;

  /**
   * It begins where the scorer stopped.
   * @param {Sheet} sheet
   * @param {number} count Of the recording's epochs.
   * @param {number[] | null} sample
   * @param {boolean} isSample Whether to score only that, and not every epoch.
   */
  constructor(sheet, count, sample, isSample) {
    this.#sheet = sheet;
    this.count = count;
    this.isSample = isSample;
    this.order = isSample && sample ? sample : Array.from({ length: count }, (_, epoch) => epoch);
    const lastScored = this.order.findLastIndex((e) => sheet.stages.has(e) && !sample?.includes(e));
    this.position = Math.max(0, lastScored);
    if (this.stage) this.toUnscored();
  }

  get epoch() {
    return this.order[this.position] ?? 0;
  }

  get stage() {
    return this.#sheet.stages.get(this.epoch);
  }

  get shown() {
    return this.epoch + this.offset;
  }

  get scored() {
    return this.order.filter((epoch) => this.#sheet.stages.has(epoch)).length;
  }

  /** The epochs whose signals are needed, the most urgent first. */
  get wanted() {
    /** @param {number} epoch */
    const before = (epoch) => Array.from({ length: EPOCHS_BEFORE }, (_, n) => epoch - 1 - n);
    const ahead = this.order.slice(this.position + 1, this.position + 1 + EPOCHS_AHEAD);
    const soon = [...ahead.slice(0, 1), ...before(this.epoch), ...ahead];
    return [this.shown, this.epoch, ...soon, ...before(ahead[0] ?? 0), this.shown + 1].filter(
      (epoch) => epoch >= 0 && epoch < this.count,
    );
  }

  /** @param {number} position */
  goTo(position) {
    this.position = Math.max(0, Math.min(this.order.length - 1, position));
    this.offset = 0;
  }

  /** @param {number} epoch */
  look(epoch) {
    if (!this.isSample) this.goTo(epoch);
    else this.offset = Math.max(0, Math.min(this.count - 1, epoch)) - this.epoch;
  }

  /** After the end, it goes on from the beginning. If all are scored, it stays. */
  toUnscored() {
    const { order, position } = this;
    const open = order.flatMap((epoch, at) => (this.#sheet.stages.has(epoch) ? [] : at));
    this.goTo(open.find((at) => at > position) ?? open[0] ?? position);
  }

  /** @param {Stage | null} stage */
  score(stage) {
    this.#undoable.push({ position: this.position, stage: this.stage ?? null });
    this.#sheet.set(this.epoch, stage);
    if (!stage) return;
    if (this.position + 1 < this.order.length) this.goTo(this.position + 1);
    else this.toUnscored();
  }

  /** Returns whether there was anything to undo. */
  undo() {
    const last = this.#undoable.pop();
    if (!last) return false;
    this.goTo(last.position);
    this.#sheet.set(this.epoch, last.stage);
    return true;
  }
}
