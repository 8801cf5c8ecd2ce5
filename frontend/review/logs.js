/** Long tables of what happened: the newest first, and the rest on request. */

import { button, el, table } from "../lib/dom.js";

const [ROWS_AT_FIRST, ROWS_AT_ONCE] = [20, 100];

/** @template Item */
export class Log {
  #rows = el("div");
  #count = ROWS_AT_FIRST;
  #held = "";
  #headings;
  #cells;

  /**
   * @param {string} title
   * @param {string[]} headings
   * @param {(item: Item) => (Node | string)[]} cells
   */
  constructor(title, headings, cells) {
    this.#headings = headings;
    this.#cells = cells;
    this.element = el(
      "section",
      { className: "log", hidden: true },
      el("h2", {}, title),
      this.#rows,
    );
  }

  /** Unchanged rows are left alone, so that they keep the focus.
   * @param {Item[]} items */
  show(items) {
    const wanted = JSON.stringify([this.#count, items]);
    if (wanted === this.#held) return;
    this.#held = wanted;
    const older = button("Show older", () => {
      this.#count += ROWS_AT_ONCE;
      this.show(items);
    });
    this.element.hidden = !items.length;
    this.#rows.replaceChildren(
      table(this.#headings, items.slice(-this.#count).toReversed().map(this.#cells)),
      ...(this.#count < items.length ? [older] : []),
    );
  }
}
