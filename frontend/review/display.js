/** The filters and the gain with which signals are drawn. A tab remembers them. */

import { labelled } from "../dialogs/dialog.js";
import { el } from "../lib/dom.js";

/** @import { PageTrace } from "../lib/types.js" */
/** @typedef {PageTrace["kind"]} Kind */

export const KIND_NAMES = { eeg: "EEG", eog: "EOG", emg: "EMG", ecg: "ECG", other: "Other" };
const HIGH_PASSES = [0, 0.1, 0.3, 0.5, 1, 5, 10];
const LOW_PASSES = [0, 15, 35, 70, 100];
/** From a row's middle to its edge, in µV. Zero fits the row to each page. */
const RANGES = [0, 25, 50, 75, 100, 150, 250, 500, 1000, 2500];
const USUAL_RANGES = { eeg: 100, eog: 150, emg: 50, ecg: 0, other: 0 };

/** @param {number} hz */
const inHz = (hz) => (hz ? `${hz} Hz` : "Off");

/**
 * @param {string} name
 * @param {number[]} values
 * @param {number} chosen
 * @param {(value: number) => string} write
 * @param {(value: number) => void} changed
 */
function menu(name, values, chosen, write, changed) {
  const options = values.map((value) =>
    el("option", { value: String(value), selected: value === chosen }, write(value)),
  );
  const select = el("select", {}, ...options);
  select.onchange = () => changed(Number(select.value));
  return labelled(name, select);
}

export class Display {
  /** Only the filters that were changed are held. The usual ones are the server's.
   * @type {{bands: Partial<Record<Kind, number[]>>, ranges: Record<Kind, number>, notch: number, leads: boolean, negativeUp: boolean}} */
  #chosen;
  #rows = el("div");
  element = el(
    "details",
    { className: "display" },
    el("summary", {}, "Filters and gain"),
    this.#rows,
  );
  #key;
  #changed;

  /**
   * @param {"review" | "scoring"} screen A scorer sees each electrode, and not only their difference.
   * @param {() => void} changed
   */
  constructor(screen, changed) {
    this.#key = `display for ${screen}`;
    this.#changed = changed;
    const usual = { bands: {}, notch: 0, leads: screen === "scoring", negativeUp: true };
    const remembered = JSON.parse(sessionStorage.getItem(this.#key) ?? "{}");
    this.#chosen = { ...usual, ranges: { ...USUAL_RANGES }, ...remembered };
  }

  /** What the server needs to know of the choices. */
  get query() {
    const { bands, notch, leads } = this.#chosen;
    const changed = Object.entries(bands).map(([kind, band]) => `&${kind}=${band.join("-")}`);
    return `notch=${notch}&leads=${leads}${changed.join("")}`;
  }

  /** @param {PageTrace} trace */
  range = ({ kind, unit }) => (unit === "uV" ? this.#chosen.ranges[kind] : 0);

  /** @param {PageTrace} trace */
  isInverted = ({ kind }) => this.#chosen.negativeUp && (kind === "eeg" || kind === "eog");

  /** The first traces say which kinds there are, and what their filters are.
   * @param {PageTrace[]} traces */
  offerFor(traces) {
    if (this.#rows.hasChildNodes()) return;
    const kinds = new Map(traces.map((trace) => [trace.kind, trace]));
    const notch = menu("Notch", [0, 50, 60], this.#chosen.notch, inHz, (hz) =>
      this.#change({ notch: hz }),
    );
    this.#rows.append(
      ...[...kinds.values()].map((trace) => this.#row(trace)),
      el(
        "fieldset",
        { ariaLabel: "All signals" },
        notch,
        this.#tick("negativeUp", "EEG and EOG: negative up"),
        this.#tick("leads", "Each EEG electrode too"),
      ),
    );
  }

  /** @param {PageTrace} trace */
  #row({ kind, high_pass_hz, low_pass_hz }) {
    const [name, band] = [KIND_NAMES[kind], [high_pass_hz, low_pass_hz]];
    /** @type {(side: number) => (hz: number) => void} */
    const setBand = (side) => (hz) => {
      band[side] = hz;
      this.#change({ bands: { ...this.#chosen.bands, [kind]: band } });
    };
    return el(
      "fieldset",
      { ariaLabel: name },
      menu(`${name} high-pass`, HIGH_PASSES, high_pass_hz, inHz, setBand(0)),
      menu(`${name} low-pass`, LOW_PASSES, low_pass_hz, inHz, setBand(1)),
      menu(
        `${name} gain`,
        RANGES,
        this.#chosen.ranges[kind],
        (range) => (range ? `±${range} µV` : "Fit"),
        (range) => this.#change({ ranges: { ...this.#chosen.ranges, [kind]: range } }),
      ),
    );
  }

  /**
   * @param {"negativeUp" | "leads"} name
   * @param {string} label
   */
  #tick(name, label) {
    const box = el("input", { type: "checkbox", checked: this.#chosen[name] });
    box.onchange = () => this.#change({ [name]: box.checked });
    return el("label", { className: "tick" }, box, label);
  }

  /** @param {object} changes */
  #change(changes) {
    sessionStorage.setItem(this.#key, JSON.stringify(Object.assign(this.#chosen, changes)));
    this.#changed();
  }
}
