/** Care that waits for the patient to wake: the list at the bedside, and the dialog that adds to it. */

import { answer, answerGrid, labelled, openDialog } from "../dialogs/dialog.js";
import { bedTime, whenField } from "../dialogs/when.js";
import { bedPath, request } from "../lib/api.js";
import { button, el, Slots } from "../lib/dom.js";
import { clockNear } from "../lib/format.js";
import { holdWhatMoves } from "../lib/taps.js";
import { say } from "../lib/text.js";
import { EVENT_NAMES, eventInWords, originBadge } from "../lib/words.js";
import { attempt, forStaff } from "./shell.js";

/** @import { Bed, Task } from "../lib/types.js" */

/** @type {Task["kind"][]} */
const KINDS = ["wash", "turning", "bloods", "suction", "medication", "other"];

/** Tasks go by the true time. They are shown on the bed's clock, unless that runs at another speed.
 * @param {Bed} bed */
const shownNow = (bed) => (bed.speed === 1 ? bedTime(bed) : Date.now());

/**
 * @param {Bed} bed
 * @param {number} ahead Milliseconds by which the bed's clock is ahead of the true time.
 */
function openNewTask(bed, ahead) {
  const due = whenField(say("task.latest"), shownNow(bed), [30, 60, 120, 180, 240, 360, 480], 120);
  const text = el("input", { maxLength: 200, autocomplete: "off" });
  /** @param {Task["kind"]} kind */
  const add = async (kind) => {
    const task = {
      kind,
      text: text.value.trim() || null,
      due: new Date(Date.parse(due.chosen() ?? "") - ahead),
    };
    await request("POST", `${bedPath(bed.name)}/tasks`, task);
    return say("task.added", { what: EVENT_NAMES[kind] });
  };
  openDialog(say("task.title"), [
    el("p", {}, say("task.choose")),
    due.element,
    labelled(say("event.text"), text),
    answerGrid(...KINDS.map((kind) => answer(() => add(kind), EVENT_NAMES[kind]))),
  ]);
}

/** @param {{task: Task, path: string, time: string}} shown */
function row({ task, path, time }) {
  const what = eventInWords(task);
  const done = button(say("task.done"), () =>
    attempt(request("POST", `${path}/done`), say("event.marked", { what })),
  );
  const remove = button("✕", () => attempt(request("DELETE", path), say("task.removed", { what })));
  done.ariaLabel = `${say("task.done")}: ${what}`;
  remove.ariaLabel = `${say("task.remove")}: ${what}`;
  const due = el(
    "span",
    { className: "note" },
    say(task.overdue ? "task.overdue" : "task.by", { time }),
  );
  const words = el("p", {}, el("strong", {}, what), " ", due);
  return el(
    "li",
    { className: task.overdue ? "due" : "" },
    words,
    forStaff(done),
    forStaff(remove),
  );
}

export class Tasks {
  /** @type {Bed | null} */
  #bed = null;
  #rows = new Slots(el("ul"));
  #shown = "";
  #ahead = 0;

  /** @param {HTMLElement} section */
  constructor(section) {
    const add = forStaff(
      button(`${say("task.add")}…`, () => this.#bed && openNewTask(this.#bed, this.#ahead)),
    );
    section.append(el("h2", {}, say("task.title")), add, this.#rows.parent);
  }

  /** @param {Bed} bed */
  show(bed) {
    if (bed.start !== this.#bed?.start)
      this.#ahead = originBadge(bed) ? shownNow(bed) - Date.now() : 0;
    this.#bed = bed;
    const rows = bed.tasks
      .toSorted((a, b) => Date.parse(a.due) - Date.parse(b.due))
      .map((task) => ({
        task,
        path: `${bedPath(bed.name)}/tasks/${task.id}`,
        time: clockNear(Date.parse(task.due) + this.#ahead, shownNow(bed)),
      }));
    if (JSON.stringify(rows) !== this.#shown) holdWhatMoves(() => this.#rows.show(rows, row));
    this.#shown = JSON.stringify(rows);
  }
}
