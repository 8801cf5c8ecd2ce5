/** What happened in a recording, and what staff entered: as marks, and drawn in lanes. */

import { EVENT_NAMES, eventInWords, signed } from "../lib/words.js";

/** @import { Plot } from "../charts/plot.js" */
/** @import { Timeline } from "../charts/timeline.js" */
/** @import { CareEvent, RaisedAlarm, Value } from "../lib/types.js" */
/** @typedef {keyof typeof LANES} Lane */
/** @typedef {{t: number, lane: Lane, label: string, text: string, level?: number}} Mark */

export const LANES = {
  alarms: { name: "Alarms", sign: "▲", colour: "caution" },
  events: { name: "Events", sign: "■", colour: "event" },
  drugs: { name: "Drugs", sign: "◆", colour: "detected" },
  cam_icu: { name: "CAM-ICU", sign: "●", colour: "text" },
  rcsq: { name: "RCSQ", sign: "●", colour: "text" },
  rass: { name: "RASS", sign: "●", colour: "text" },
};
const RCSQ_ITEMS = ["depth", "falling asleep", "awakenings", "returning to sleep", "quality"];
const MOST_NAMED = 4;
const ROOM = ["noise_db", "light_lux"];

/**
 * @param {Value} value
 * @returns {Mark}
 */
function markOfValue({ t, name, value, unit }) {
  if (name === "rass")
    return { t, lane: name, label: signed(value), text: `RASS ${signed(value)}`, level: value };
  if (name === "cam_icu") {
    const label = value ? "positive" : "negative";
    return { t, lane: name, label, text: `CAM-ICU ${label}` };
  }
  const label = `${name} ${value} ${unit ?? ""}`.trim();
  return { t, lane: "drugs", label, text: `Drug: ${label}` };
}

/**
 * The answers that were given at one time make one mark.
 * @param {Value[]} answers
 * @returns {Mark[]}
 */
function marksOfRcsq(answers) {
  return [...new Set(answers.map(({ t }) => t))].map((t) => {
    const given = RCSQ_ITEMS.map(
      (_, n) => answers.findLast((each) => each.t === t && each.name === `rcsq_${n + 1}`)?.value,
    );
    const named = RCSQ_ITEMS.flatMap((item, n) =>
      given[n] === undefined ? [] : `${item} ${given[n]}`,
    );
    const label = given.map((value) => value ?? "–").join(" ");
    return { t, lane: "rcsq", label, text: `RCSQ: ${named.join(", ")}` };
  });
}

/**
 * @param {CareEvent[]} events
 * @param {RaisedAlarm[]} alarms
 * @param {Value[]} values
 */
export function marksOf(events, alarms, values) {
  /** @param {Value} value */
  const isRcsq = ({ name }) => /^rcsq_\d$/.test(name);
  /** @type {Mark[]} */
  const marks = [
    ...values.filter((each) => !isRcsq(each) && !ROOM.includes(each.name)).map(markOfValue),
    ...marksOfRcsq(values.filter(isRcsq)),
  ];
  for (const event of events) {
    const label = event.text || EVENT_NAMES[event.kind];
    marks.push({ t: event.t, lane: "events", label, text: eventInWords(event) });
  }
  for (const { t, text } of alarms)
    marks.push({ t, lane: "alarms", label: text.split(":")[0] ?? "", text: `Alarm: ${text}` });
  return marks.sort((a, b) => a.t - b.t);
}

/**
 * As much of a text as fits, or nothing if that would be too little to recognise.
 * @param {Plot} plot
 * @param {string} text
 * @param {number} room
 */
function fitted({ pen }, text, room) {
  if (pen.measureText(text).width <= room) return text;
  // Whole words only, so that a dose is never cut to another number.
  for (const words = text.split(" ").slice(0, -1); words.length; words.pop())
    if (pen.measureText(`${words.join(" ")} …`).width <= room) return `${words.join(" ")} …`;
  return "";
}

/**
 * Marks that would touch are drawn as one, with their number. A label goes where there is room.
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {Lane} lane
 * @param {Mark[]} marks Those of this lane that are in view.
 */
export function drawLane(plot, timeline, lane, marks) {
  plot.clear();
  const { name, sign, colour } = LANES[lane];
  const { em, height, left, right, pen } = plot;
  /** @param {number} level RASS, from +4 at the top to −5. */
  const levelAt = (level) => 0.5 * em + ((4 - level) / 9) * (height - em);
  const baseline = lane === "rass" ? levelAt(0) : height / 2;
  plot.labelLeft(name, baseline);
  plot.box(left, baseline, right - left, 1);
  if (lane === "rass") plot.labelRight("+4 to −5", baseline);
  /** @type {{x: number, mark: Mark, labels: string[]}[]} */
  const groups = [];
  for (const mark of marks) {
    const [x, last] = [timeline.x(plot, mark.t), groups.at(-1)];
    if (last && x - last.x < 0.7 * em && mark.level === last.mark.level)
      last.labels.push(mark.label);
    else groups.push({ x, mark, labels: [mark.label] });
  }
  let used = left;
  groups.forEach(({ x, mark, labels }, at) => {
    const y = mark.level === undefined ? baseline : levelAt(mark.level);
    plot.text(sign, x, y, "center", colour);
    const next = groups[at + 1]?.x ?? (lane === "rass" ? right + em : plot.canvas.clientWidth);
    const [after, before] = [next - x - 1.1 * em, x - used - 0.6 * em];
    const count = labels.length > 1 && lane !== "rass" ? `×${labels.length} ` : "";
    const whole = count + [...new Set(labels.slice(0, MOST_NAMED))].join(", ");
    const onLeft = pen.measureText(whole).width > after && before > after;
    const label = fitted(plot, whole, onLeft ? before : after);
    plot.text(label, x + (onLeft ? -0.5 : 0.5) * em, y, onLeft ? "right" : "left", colour);
    used = x + 0.6 * em + (onLeft ? 0 : pen.measureText(label).width);
  });
}
