/** The room's noise and light over time. */

/** @import { Plot } from "../charts/plot.js" */
/** @import { Timeline } from "../charts/timeline.js" */
/** @import { RoomLevels } from "../lib/types.js" */
/** @typedef {keyof typeof LEVELS} Level */

/** `share` is a value's height in its chart. The eye takes light on a log scale. */
export const LEVELS = {
  noise_db: {
    name: "Noise",
    unit: "dB",
    summary: "peak",
    lines: [40, 80],
    share: (/** @type {number} */ db) => (db - 25) / 70,
  },
  light_lux: {
    name: "Light",
    unit: "lx",
    summary: "mean",
    lines: [3, 300],
    share: (/** @type {number} */ lux) => Math.log10(1 + lux) / 3.2,
  },
};

/**
 * @param {RoomLevels} room
 * @param {Level} level
 * @param {number} t
 */
export function levelInWords(room, level, t) {
  const { name, unit, summary } = LEVELS[level];
  const value = room[level][Math.floor((t - room.t) / room.step)];
  if (typeof value !== "number") return `${name}: not measured`;
  const over = room.step > 1 ? ` (${summary} of ${room.step} s)` : "";
  return `${name}: ${Math.round(value)} ${unit}${over}`;
}

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {RoomLevels} room
 * @param {Level} level
 */
export function drawLevel(plot, timeline, room, level) {
  plot.clear();
  const { name, unit, lines, share } = LEVELS[level];
  /** @param {number} value */
  const y = (value) => (plot.height - 2) * (1 - Math.max(0, Math.min(1, share(value))));
  plot.labelRight(`${name}, ${unit}`, plot.height / 2);
  for (const value of lines) {
    plot.box(plot.left, y(value), plot.right - plot.left, 1);
    plot.labelLeft(String(value), y(value));
  }
  room[level].forEach((value, at) => {
    const t = room.t + at * room.step;
    const [from, to] = [timeline.x(plot, t), timeline.x(plot, t + room.step)];
    if (value !== null && to > from)
      plot.box(from, y(value), Math.ceil(to - from), plot.height, "muted");
  });
}
