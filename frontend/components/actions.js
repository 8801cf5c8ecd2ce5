/** The nurse's buttons: what she sees, the care that she gives, her scores, and taking back. */

import { labelled, openDialog } from "../dialogs/dialog.js";
import { openEntries } from "../dialogs/entries.js";
import { openCamIcu, openDrug, openRass, openRcsq } from "../dialogs/values.js";
import { bedTime } from "../dialogs/when.js";
import { bedPath, request } from "../lib/api.js";
import { button, el, setText } from "../lib/dom.js";
import { clockNear } from "../lib/format.js";
import { say } from "../lib/text.js";
import { EVENT_NAMES, joined, valueInWords } from "../lib/words.js";
import { attempt, forStaff } from "./shell.js";

/** @import { Bed, EventKind, Observation } from "../lib/types.js" */

/** @type {EventKind[]} */
const MARKED = ["turning", "suction", "medication", "noise", "lights_off", "lights_on"];

/**
 * @param {Bed} bed
 * @param {{kind: EventKind, text?: string}} event
 */
const mark = (bed, event) => request("POST", `${bedPath(bed.name)}/events`, event);

/** @param {EventKind} kind */
const marked = (kind) => say("event.marked", { what: EVENT_NAMES[kind] });

/** @param {Bed} bed */
function openNote(bed) {
  const text = el("input", { required: true, maxLength: 200, autocomplete: "off" });
  openDialog(EVENT_NAMES.note, [labelled(say("event.text"), text)], {
    label: say("event.add_note"),
    save: () => mark(bed, { kind: "note", text: text.value }).then(() => marked("note")),
  });
}

/**
 * @param {Bed} bed
 * @param {Observation["observed"]} observed
 */
const observe = (bed, observed) =>
  attempt(
    request("POST", `${bedPath(bed.name)}/observations`, { observed }),
    say("value.noted", { what: say(`press.seen_${observed}`) }),
  );

/** @type {(id: string, title: string, ...content: HTMLElement[]) => HTMLElement} */
const group = (id, title, ...content) =>
  forStaff(el("fieldset", { id, ariaLabel: title }, el("h2", {}, title), ...content));

export class Actions {
  /** @type {Bed | null} */
  #bed = null;
  #seen = el("p", { className: "note" });
  #scored = el("p", { className: "note" });

  /** @param {HTMLElement} parent */
  constructor(parent) {
    /** @type {(label: string, action: (bed: Bed) => unknown) => HTMLElement} */
    const control = (label, action) => button(label, () => this.#bed && action(this.#bed));
    parent.prepend(
      group(
        "observations",
        say("press.title"),
        control(say("press.awake"), (bed) => observe(bed, "awake")),
        control(say("press.asleep"), (bed) => observe(bed, "asleep")),
        this.#seen,
      ),
      group(
        "marks",
        say("event.title"),
        ...MARKED.map((kind) =>
          control(EVENT_NAMES[kind], (bed) => attempt(mark(bed, { kind }), marked(kind))),
        ),
        control(`${EVENT_NAMES.note}…`, openNote),
        control(`${say("entries.take_back")}…`, (bed) => attempt(openEntries(bed))),
      ),
      group(
        "values",
        say("value.title"),
        control("RASS", openRass),
        control("CAM-ICU", openCamIcu),
        control("RCSQ", openRcsq),
        control(say("value.drug"), openDrug),
        this.#scored,
      ),
    );
  }

  /** @param {Bed} bed */
  show(bed) {
    this.#bed = bed;
    /** @type {(what: string, time: string) => string} */
    const at = (what, time) => say("press.at", { what, time: clockNear(time, bedTime(bed)) });
    const press = bed.observations.at(-1);
    const { agreed, compared } = bed.agreement ?? { agreed: 0, compared: 0 };
    const seen = [
      press && `${at(say(`press.seen_${press.observed}`), press.time)}.`,
      compared && say("press.agreement", { agreed, count: compared }),
    ];
    setText(
      this.#seen,
      seen.filter(Boolean).join(" ") || (bed.blinded ? "" : say("press.invitation")),
    );
    const scores = bed.values.filter(({ name }) => name === "rass" || name === "cam_icu");
    setText(this.#scored, joined(...scores.map((score) => at(valueInWords(score), score.time))));
  }
}
