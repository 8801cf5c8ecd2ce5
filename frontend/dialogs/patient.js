/** The dialogs that start, change and end a patient's recording. */

import { attempt, may } from "../components/shell.js";
import { bedPath, get, request } from "../lib/api.js";
import { button, el } from "../lib/dom.js";
import { say } from "../lib/text.js";
import { eventInWords } from "../lib/words.js";
import { closeDialogs, labelled, openDialog } from "./dialog.js";

/** @import { Bed } from "../lib/types.js" */

/** @param {string} value */
const pseudonymInput = (value) =>
  el("input", { value, required: true, maxLength: 32, autocomplete: "off" });

/**
 * @param {Bed} bed
 * @param {() => void} started
 */
export function openStart(bed, started) {
  const pseudonym = pseudonymInput("");
  const content = [
    labelled(say("patient.pseudonym"), pseudonym),
    el("p", {}, say("patient.fresh")),
  ];
  const save = async () => {
    await request("POST", `${bedPath(bed.name)}/recording`, { pseudonym: pseudonym.value });
    closeDialogs();
    started();
    return say("patient.started");
  };
  openDialog(say("patient.new_title", { bed: bed.name }), content, {
    label: say("patient.start"),
    save,
  });
}

/** @param {Bed} bed */
function openEnd({ name, pseudonym, tasks }) {
  closeDialogs();
  const content = [el("p", {}, say("patient.end_warning", { pseudonym }))];
  if (tasks.length) {
    const lost = say("patient.end_tasks", { tasks: tasks.map(eventInWords).join("; ") });
    content.push(el("p", { className: "poor" }, lost));
  }
  openDialog(say("patient.end_title", { bed: name }), content, {
    label: say("patient.end"),
    save: () => request("DELETE", `${bedPath(name)}/recording`).then(() => say("patient.ended")),
  });
}

/** @param {Bed} bed */
export function openPatient(bed) {
  const pseudonym = pseudonymInput(bed.pseudonym ?? "");
  const sedation = el(
    "select",
    {},
    new Option(say("patient.neither"), ""),
    new Option(say("patient.sedated"), "sedated"),
    new Option(say("patient.paralysed"), "paralysed"),
  );
  sedation.value = bed.sedation ?? "";
  /** @param {number | undefined} value */
  const number = (value) =>
    el("input", { type: "number", step: "any", min: "0", value: String(value ?? "") });
  const [wake, deep] = [number(bed.thresholds?.wake), number(bed.thresholds?.deep)];
  const blinded = el("input", { type: "checkbox", checked: bed.blinded });
  const blinding = [
    el("label", { className: "tick" }, blinded, say("patient.blinded")),
    el("p", { className: "note" }, say("patient.blinded_note")),
  ];
  const content = [
    labelled(say("patient.pseudonym"), pseudonym),
    labelled(say("patient.sedation"), sedation),
    el("p", {}, say("patient.thresholds")),
    el(
      "div",
      { className: "pair" },
      labelled(say("patient.wake_above"), wake),
      labelled(say("patient.deep_below"), deep),
    ),
    ...(may("set_blinding") ? [el("div", {}, ...blinding)] : []),
    button(`${say("patient.end")}…`, () => openEnd(bed)),
  ];
  const entered = () => ({
    pseudonym: pseudonym.value,
    sedation: sedation.value || null,
    thresholds: wake.value || deep.value ? { wake: +wake.value, deep: +deep.value } : null,
    blinded: blinded.checked,
  });
  // Only what was changed here is sent, so that a flag set meanwhile on another screen stands.
  const before = Object.values(entered()).map((value) => JSON.stringify(value));
  const changes = () =>
    Object.entries(entered()).filter(([, value], at) => JSON.stringify(value) !== before[at]);
  const save = () =>
    request("PATCH", `${bedPath(bed.name)}/recording`, Object.fromEntries(changes()));
  openDialog(say("patient.title", { bed: bed.name }), content, { label: say("common.save"), save });
}

/** The two answers to `confirm_patient`. Each says what it will do before it does it.
 * @param {string} name */
export function confirmButtons(name) {
  /**
   * @param {boolean} same
   * @param {string} label
   */
  const ask = async (same, label) => {
    /** @type {Bed[]} */
    const beds = await get("beds");
    const pseudonym = beds.find((bed) => bed.name === name)?.earlier_pseudonym;
    const joins = pseudonym ? say("patient.joins", { pseudonym }) : say("patient.earlier_lost");
    const effect = el("p", {}, same ? joins : say("patient.resets"));
    openDialog(say("patient.confirm_title", { answer: label, bed: name }), [effect], {
      label,
      save: () => request("POST", `${bedPath(name)}/confirm`, { same_patient: same }),
    });
  };
  return [true, false].map((same) => {
    const label = say(same ? "patient.same" : "patient.new");
    return button(label, () => attempt(ask(same, label)));
  });
}
