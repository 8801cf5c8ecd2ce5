/** The dialogs for what the nurse knows: RASS, CAM-ICU, the RCSQ, a drug, or a file of them. */

import { bedPath, request } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { say } from "../lib/text.js";
import { signed, valueInWords } from "../lib/words.js";
import { answer, answerGrid, labelled, openDialog } from "./dialog.js";
import { bedTime, whenField } from "./when.js";

/** @import { Bed, Imported, Value } from "../lib/types.js" */
/** @typedef {Pick<Value, "name" | "value" | "unit">} Entry */

const RASS = /** @type {const} */ ([4, 3, 2, 1, 0, -1, -2, -3, -4, -5]);
const RCSQ = /** @type {const} */ ([1, 2, 3, 4, 5]);
const NOT_A_DRUG = /^(rass|cam_icu|rcsq_\d|noise_db|light_lux)$/;
const UNITS = ["mg", "µg", "g", "ml", "mg/h", "µg/h", "ml/h", "µg/kg/h", "µg/kg/min"];
/** A decimal point or comma. "1,000" is refused, since it is one or a thousand by country. */
const DOSE = String.raw`\s*(\d+([.,]\d{1,2})?|0?[.,]\d+)\s*`;

/** @param {Bed} bed */
function entryForm(bed) {
  const when = whenField(say("time.when"), bedTime(bed), [0, -15, -30, -60, -120, -240], 0);
  /** @param {Entry[]} entries */
  async function save(...entries) {
    const time = when.chosen();
    const body = entries.map((entry) => ({ ...entry, time }));
    await request("POST", `${bedPath(bed.name)}/values`, body);
    const what = entries.length > 1 ? "RCSQ" : entries.map(valueInWords).join();
    return say("value.noted", { what: time ? say("press.at", { what, time: clock(time) }) : what });
  }
  /** @type {(name: string, value: number, sign: string, meaning: string) => HTMLElement} */
  const score = (name, value, sign, meaning) =>
    answer(
      () => save({ name, value, unit: null }),
      el("strong", {}, sign),
      " ",
      el("span", {}, meaning),
    );
  return { when: when.element, save, score };
}

/** @param {Bed} bed */
export function openRass(bed) {
  const { when, score } = entryForm(bed);
  const grid = answerGrid(...RASS.map((n) => score("rass", n, signed(n), say(`rass.${n}`))));
  grid.classList.add("scale");
  openDialog("RASS", [when, grid]);
}

/** @param {Bed} bed */
export function openCamIcu(bed) {
  const { when, score } = entryForm(bed);
  const grid = answerGrid(
    score("cam_icu", 0, say("value.negative"), say("value.no_delirium")),
    score("cam_icu", 1, say("value.positive"), say("value.delirium")),
  );
  openDialog("CAM-ICU", [when, grid]);
}

/** @param {Bed} bed */
export function openRcsq(bed) {
  const { when, save } = entryForm(bed);
  const items = RCSQ.map((n) => ({
    n,
    input: el("input", {
      type: "number",
      inputMode: "numeric",
      min: "0",
      max: "100",
      required: true,
    }),
  }));
  const rows = items.map(({ n, input }) =>
    el("label", { className: "line" }, `${n}. ${say(`rcsq.${n}`)}`, input),
  );
  const entries = () =>
    items.map(({ n, input }) => ({ name: `rcsq_${n}`, value: input.valueAsNumber, unit: null }));
  openDialog("RCSQ", [el("p", {}, say("rcsq.about")), ...rows, when], {
    label: say("common.save"),
    save: () => save(...entries()),
  });
}

/** A drug that this patient has had is entered again with one tap.
 * @param {Bed} bed */
export function openDrug(bed) {
  const { when, save } = entryForm(bed);
  const earlier = bed.values.filter(({ name }) => !NOT_A_DRUG.test(name));
  const repeats = earlier.map(({ name, value, unit }) => {
    const again = answer(() => save({ name, value, unit }), valueInWords({ name, value, unit }));
    return Object.assign(again, { formNoValidate: true });
  });
  /** @type {(id: string, suggestions: string[], input: HTMLInputElement) => HTMLElement} */
  const suggest = (id, suggestions, input) => {
    input.setAttribute("list", id);
    return el("datalist", { id }, ...suggestions.map((text) => new Option(text)));
  };
  const text = {
    required: true,
    autocomplete: /** @type {const} */ ("off"),
    autocapitalize: "none",
  };
  const name = el("input", { ...text, maxLength: 60 });
  // A field of the type "number" would silently read "2,5" as 25 in some browsers.
  const dose = el("input", {
    ...text,
    inputMode: "decimal",
    pattern: DOSE,
    title: say("value.dose_form"),
  });
  const unit = el("input", { ...text, maxLength: 20 });
  const content = [
    when,
    ...(repeats.length ? [el("h3", {}, say("value.again")), answerGrid(...repeats)] : []),
    labelled(say("value.drug_name"), name),
    el(
      "div",
      { className: "pair" },
      labelled(say("value.dose"), dose),
      labelled(say("value.unit"), unit),
    ),
    suggest(
      "drugs",
      earlier.map((each) => each.name),
      name,
    ),
    suggest("units", UNITS, unit),
  ];
  openDialog(say("value.drug"), content, {
    label: say("common.save"),
    save: () =>
      save({ name: name.value, value: Number(dose.value.replace(",", ".")), unit: unit.value }),
  });
}

/** @param {Bed} bed */
export function openImport(bed) {
  const file = el("input", { type: "file", accept: ".csv,.tsv,.txt", required: true });
  const about = el("p", {}, say("import.about", { pseudonym: bed.pseudonym }));
  const save = async () => {
    /** @type {Imported} */
    const { added, already_there, of_other_patients } = await request(
      "POST",
      `${bedPath(bed.name)}/values/import`,
      file.files?.[0],
    );
    return say("import.done", { added, known: already_there, others: of_other_patients });
  };
  openDialog(say("import.title"), [about, labelled(say("import.file"), file)], {
    label: say("import.submit"),
    save,
  });
}
