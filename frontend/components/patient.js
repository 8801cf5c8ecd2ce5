/** The dialogs that start, change and end a patient's recording, and mark care events. */

import { bedPath, get, request } from "../lib/api.js";
import { button, el } from "../lib/dom.js";
import { EVENT_NAMES } from "../lib/words.js";
import { closeDialogs, labelled, openDialog } from "./dialog.js";
import { attempt } from "./shell.js";

/** @import { Bed } from "../lib/types.js" */

const PSEUDONYM = "Pseudonym (never a name or a hospital number)";

/** @param {string} value */
const pseudonymInput = (value) =>
  el("input", { value, required: true, maxLength: 32, autocomplete: "off" });

/** @param {Bed} bed */
export function openPatient(bed) {
  const path = `${bedPath(bed.name)}/recording`;
  const pseudonym = pseudonymInput(bed.pseudonym ?? "");
  if (!bed.recording) {
    const note = el("p", {}, "The recording starts with no history and the ward's limits.");
    const save = () => request("POST", path, { pseudonym: pseudonym.value });
    openDialog(`New patient in bed ${bed.name}`, [labelled(PSEUDONYM, pseudonym), note], {
      label: "Start recording",
      save,
    });
    return;
  }

  const sedation = el(
    "select",
    {},
    new Option("Neither", ""),
    new Option("Sedated", "sedated"),
    new Option("Paralysed", "paralysed"),
  );
  sedation.value = bed.sedation ?? "";
  /** @param {number | undefined} value */
  const number = (value) =>
    el("input", { type: "number", step: "any", min: "0", value: String(value ?? "") });
  const [wake, deep] = [number(bed.thresholds?.wake), number(bed.thresholds?.deep)];
  const end = button("End recording…", () => {
    closeDialogs();
    const warning = el(
      "p",
      {},
      `Monitoring and alarms of ${bed.pseudonym} stop. The recording is kept.`,
    );
    openDialog(`End the recording in bed ${bed.name}?`, [warning], {
      label: "End recording",
      save: () => request("DELETE", path),
    });
  });
  const content = [
    labelled(PSEUDONYM, pseudonym),
    labelled("Sedated or paralysed (no sleep is then claimed)", sedation),
    el(
      "p",
      {},
      "Fixed IDOS thresholds, as in the paper. Leave both empty for the automatic state.",
    ),
    el("div", { className: "pair" }, labelled("Awake above", wake), labelled("Deep below", deep)),
    end,
  ];
  const entered = () => ({
    pseudonym: pseudonym.value,
    sedation: sedation.value || null,
    thresholds: wake.value || deep.value ? { wake: +wake.value, deep: +deep.value } : null,
  });
  // Only what was changed here is sent, so that a flag set meanwhile on another screen stands.
  const before = Object.values(entered()).map((value) => JSON.stringify(value));
  const changes = () =>
    Object.entries(entered()).filter(([, value], at) => JSON.stringify(value) !== before[at]);
  const save = () => request("PATCH", path, Object.fromEntries(changes()));
  openDialog(`Patient in bed ${bed.name}`, content, { label: "Save", save });
}

/** The two answers to `confirm_patient`. Each says what it will do before it does it.
 * @param {string} name */
export function confirmButtons(name) {
  /** @param {boolean} same */
  const ask = async (same) => {
    /** @type {Bed[]} */
    const beds = await get("beds");
    const earlier = beds.find((bed) => bed.name === name)?.earlier_pseudonym;
    const label = same ? "Same patient" : "New patient";
    const joins = earlier
      ? `The recording joins the stay of ${earlier}, with its observations and sleep totals.`
      : "The earlier recording is lost. Check the sedation flag and the limits.";
    const resets = "The limits go back to the ward's, and the sedation flag is switched off.";
    openDialog(`${label} in bed ${name}?`, [el("p", {}, same ? joins : resets)], {
      label,
      save: () => request("POST", `${bedPath(name)}/confirm`, { same_patient: same }),
    });
  };
  return [
    button("Same patient", () => attempt(ask(true))),
    button("New patient", () => attempt(ask(false))),
  ];
}

/** A button for each kind of care event.
 * @param {() => string} bedName */
export function markButtons(bedName) {
  /** @param {object} event */
  const mark = (event) => request("POST", `${bedPath(bedName())}/events`, event);
  const openNote = () => {
    const text = el("input", { required: true, maxLength: 200, autocomplete: "off" });
    const save = () => mark({ kind: "note", text: text.value });
    openDialog("Note", [labelled("Text (no names)", text)], { label: "Add note", save });
  };
  return Object.entries(EVENT_NAMES)
    .filter(([kind]) => kind !== "marker")
    .map(([kind, name]) =>
      kind === "note"
        ? button(`${name}…`, openNote)
        : button(name, () => attempt(mark({ kind }), `Marked: ${name}`)),
    );
}
