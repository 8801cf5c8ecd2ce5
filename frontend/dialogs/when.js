/** Choosing a moment: some time from now, or a typed date and time. */

import { el } from "../lib/dom.js";
import { clock, duration, fromWardTime, toWardTime } from "../lib/format.js";
import { say } from "../lib/text.js";
import { labelled } from "./dialog.js";

/** @import { Bed } from "../lib/types.js" */

/** A replay has its own clock, and a tablet's clock may be wrong.
 * @param {Bed} bed */
export const bedTime = (bed) => Date.parse(bed.time ?? bed.latest?.time ?? "") || Date.now();

/** @param {number} minutes */
function offsetInWords(minutes) {
  const hours = Math.abs(minutes) / 60;
  const length = hours % 1 ? duration(3600 * hours) : say("time.hours", { hours });
  return minutes
    ? say(minutes > 0 ? "time.in" : "time.ago", { duration: length })
    : say("time.now");
}

/**
 * @param {string} label
 * @param {number} now
 * @param {number[]} offsets Minutes from now.
 * @param {number} usual
 */
export function whenField(label, now, offsets, usual) {
  const options = offsets.map((minutes) => {
    const text = offsetInWords(minutes) + (minutes ? ` (${clock(now + 60e3 * minutes)})` : "");
    return new Option(text, String(minutes), false, minutes === usual);
  });
  const select = el("select", {}, ...options, new Option(say("time.other"), "other"));
  const typed = el("input", { type: "datetime-local", value: toWardTime(now + 60e3 * usual) });
  const other = Object.assign(labelled(say("time.date_and_time"), typed), { hidden: true });
  select.onchange = () => {
    typed.required = select.value === "other";
    other.hidden = !typed.required;
  };
  return {
    element: el("div", { className: "pair wraps" }, labelled(label, select), other),
    /** Undefined for now, so that the server dates it. */
    chosen() {
      if (select.value === "0") return undefined;
      if (typed.required && !typed.reportValidity()) throw new Error(typed.validationMessage);
      const ms = typed.required ? fromWardTime(typed.value) : now + 60e3 * Number(select.value);
      return new Date(ms).toISOString();
    },
  };
}
