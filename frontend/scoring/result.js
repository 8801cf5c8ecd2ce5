/** What a finished sample says of the whole recording. */

import { el, panel, table } from "../lib/dom.js";
import { DASH, duration } from "../lib/format.js";
import { percent } from "../review/periods.js";

/** @import { SampleEstimate } from "../lib/types.js" */

/** @param {number} value */
const kappa = (value) => value.toFixed(2).replace("-", "−");
/** @param {number} value */
const minutes = (value) => duration(60 * value);

/** @type {[string, string, (value: number) => string][]} */
const MEASURES = [
  ["agreement", "Epochs on which the monitor agrees with you", percent],
  ["kappa", "Kappa: wake, sleep and deep sleep", kappa],
  ["kappa_two_classes", "Kappa: wake or sleep", kappa],
  ["wake_found", "Your wake that it found", percent],
  ["sleep_found", "Your N1, N2 and REM that it found", percent],
  ["deep_found", "Your N3 that it found", percent],
  ["scored_sleep_min", "Sleep, by your scores", minutes],
  ["scored_deep_min", "Deep sleep, by your scores", minutes],
];

/**
 * @param {Record<string, SampleEstimate>} result
 * @param {number} seconds Of the signal from which the sample was drawn.
 */
export function resultOf(result, seconds) {
  const rows = MEASURES.map(([key, name, write]) => {
    const { value = null, low = null, high = null } = result[key] ?? {};
    if (value === null || low === null || high === null) return [name, DASH, "not in this sample"];
    return [name, write(value), `${write(low)} to ${write(high)}`];
  });
  const meaning =
    `These are estimates of what you would find if you scored all ${duration(seconds)} from which ` +
    "the sample was drawn. An epoch that the monitor called unknown counts as wrong, and one that " +
    "you called unreadable is left out.";
  const figures = table(["Measure", "Estimate", "95% interval"], rows);
  return panel("The result of your sample", figures, el("p", { className: "note" }, meaning));
}
