/** The dialog that sets a bed's alarm limits. */

import { bedPath, get, request } from "../lib/api.js";
import { el, table } from "../lib/dom.js";
import { say, sayOr } from "../lib/text.js";
import { openDialog } from "./dialog.js";

/** @import { Bed, Limit } from "../lib/types.js" */

/**
 * @param {string} ariaLabel
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
function number(ariaLabel, value, least, most, step = "any") {
  const range = { min: String(least), max: String(most), step };
  return el("input", { type: "number", required: true, ariaLabel, value: String(value), ...range });
}

/**
 * @param {string} code
 * @param {Limit} limit
 */
function row(code, limit) {
  const name = sayOr(`limit.${code}`, {}, `${limit.label} ${limit.above ? ">" : "<"}`);
  const enabled = el("input", { type: "checkbox", checked: limit.enabled });
  const numbers = {
    value: number(`${name}: ${say("limits.limit")}`, limit.value, limit.least, limit.most),
    delay_s: number(`${name}: ${say("limits.delay")}`, limit.delay_s, 0, 3600, "1"),
    hysteresis_percent: number(
      `${name}: ${say("limits.hysteresis")}`,
      limit.hysteresis_percent,
      0,
      50,
    ),
  };
  // Whoever types a limit wants its alarm.
  for (const input of Object.values(numbers))
    input.oninput = () => {
      enabled.checked = true;
    };
  const cells = [
    el("label", { className: "tick" }, enabled, name),
    numbers.value,
    limit.unit,
    numbers.delay_s,
    numbers.hysteresis_percent,
  ];
  // Only what was changed here is sent, so a change made meanwhile on another screen stands.
  const changes = () => {
    const entered = [
      ["enabled", enabled.checked],
      ...Object.entries(numbers).map(([key, input]) => [key, input.valueAsNumber]),
    ];
    return Object.fromEntries(
      entered.filter(([key, value]) => limit[/** @type {keyof Limit} */ (key)] !== value),
    );
  };
  const isChangedButOff = () =>
    !enabled.checked && Object.keys(changes()).some((key) => key in numbers);
  return { name, cells, changes, isChangedButOff };
}

/** @param {Bed} bed */
export async function openLimits(bed) {
  const path = `${bedPath(bed.name)}/limits`;
  /** @type {Record<string, Limit>} */
  const limits = await get(path);
  const rows = Object.entries(limits).map(([code, limit]) => ({ code, ...row(code, limit) }));
  const headings = [
    say("limits.when"),
    say("limits.limit"),
    say("limits.unit"),
    say("limits.delay"),
    say("limits.hysteresis"),
  ];
  let warned = "";
  const save = async () => {
    const off = rows
      .filter((each) => each.isChangedButOff())
      .map(({ name }) => name)
      .join(", ");
    if (off && off !== warned) {
      warned = off;
      throw new Error(say("limits.unticked", { names: off }));
    }
    return request(
      "PATCH",
      path,
      Object.fromEntries(rows.map((each) => [each.code, each.changes()])),
    );
  };
  openDialog(
    say("limits.title", { bed: bed.name }),
    [
      table(
        headings,
        rows.map((each) => each.cells),
      ),
    ],
    { label: say("common.save"), save },
  );
}
