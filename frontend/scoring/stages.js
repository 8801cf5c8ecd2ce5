/** What an epoch can be scored as, from the top of a hypnogram to its bottom. */

/** @import { Score } from "../lib/types.js" */
/** @typedef {NonNullable<Score["stage"]>} Stage */

/** The first key is the one shown. The digits let one hand score on the number pad.
 * @type {{stage: Stage, name: string, keys: string, colour: string}[]} */
export const STAGES = [
  { stage: "W", name: "Wake", keys: "w0", colour: "wake" },
  { stage: "N1", name: "N1", keys: "1", colour: "sleep" },
  { stage: "N2", name: "N2", keys: "2", colour: "sleep" },
  { stage: "N3", name: "N3", keys: "3", colour: "deep" },
  { stage: "R", name: "REM", keys: "r5", colour: "event" },
  { stage: "AS", name: "Atypical sleep", keys: "a7", colour: "detected" },
  { stage: "PW", name: "Pathological wake", keys: "p8", colour: "caution" },
  { stage: "U", name: "Unreadable", keys: "u9", colour: "unknown" },
];

/** On a French keyboard, the row of digits gives other signs unless Shift is held.
 * @param {KeyboardEvent} event */
export function stageOfKey({ key, code }) {
  const typed = /^Digit\d$/.test(code) ? code.slice(-1) : key.toLowerCase();
  return STAGES.find(({ keys }) => [...keys].includes(typed))?.stage;
}

/** @param {Stage | undefined} stage */
export const stageName = (stage) => STAGES.find((each) => each.stage === stage)?.name;
