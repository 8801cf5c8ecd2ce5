/** The buttons with which staff say what they see, and take that back. */

import { bedPath, request } from "../lib/api.js";
import { button, el, setText, table } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { closeDialogs, openDialog } from "./dialog.js";
import { attempt } from "./shell.js";

/** @import { Bed, Observation } from "../lib/types.js" */

export class Observations {
  /** @type {Bed | null} */
  #bed = null;
  #newest = el("span", { className: "note" });
  #takeBack = button("Take back…", () => this.#openList());

  /** @param {HTMLElement} parent */
  constructor(parent) {
    parent.append(
      button("Awake now", () => this.#observe("awake")),
      button("Asleep now", () => this.#observe("asleep")),
      this.#takeBack,
      this.#newest,
    );
    this.#takeBack.hidden = true;
  }

  /** @param {Bed} bed */
  show(bed) {
    this.#bed = bed;
    const seen = ["awake", "asleep"].flatMap((kind) => {
      const newest = bed.observations.filter(({ observed }) => observed === kind).at(-1);
      return newest ? `${kind} at ${clock(newest.time)}` : [];
    });
    const invitation = "Press what you see, to fit the reading to this patient.";
    setText(this.#newest, seen.length ? `Seen ${seen.join(", ")}` : invitation);
    this.#takeBack.hidden = !seen.length;
  }

  get #path() {
    return `${bedPath(this.#bed?.name ?? "")}/observations`;
  }

  /** @param {Observation["observed"]} observed */
  #observe(observed) {
    return attempt(request("POST", this.#path, { observed }), `Noted: ${observed} now`);
  }

  #openList() {
    const rows = (this.#bed?.observations ?? []).toReversed().map(({ id, time, observed }) => {
      const takeBack = button("Take back", () => {
        closeDialogs();
        attempt(request("DELETE", `${this.#path}/${id}`), `Taken back: ${observed}`);
      });
      takeBack.ariaLabel = `Take back ${observed} at ${clock(time)}`;
      return [clock(time), observed, takeBack];
    });
    openDialog("Observations of the last 24 hours", [table(["When", "Seen", "Mistake?"], rows)]);
  }
}
