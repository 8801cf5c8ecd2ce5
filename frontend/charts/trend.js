/** Values over time on a log axis. IDOS then reads like a hypnogram: deep is down. */

import { EVENT_NAMES } from "../lib/words.js";

/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */
/** @import { CareEvent, Point, Thresholds } from "../lib/types.js" */

/**
 * @param {Plot} plot
 * @param {number} top
 * @param {number} bottom
 * @returns {(value: number) => number}
 */
function logAxis(plot, top, bottom) {
  return (value) => {
    const share = Math.log(top / value) / Math.log(top / bottom);
    return 4 + Math.min(1, Math.max(0, share)) * (plot.height - 8);
  };
}

/**
 * A line that passes through each point's lowest and highest value, and breaks where there is none.
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {(point: Point) => [number, number] | null} pick
 * @param {(value: number) => number} y
 * @param {string} colour
 */
function drawLine(plot, timeline, pick, y, colour) {
  const { pen } = plot;
  pen.beginPath();
  /** @type {number | null} */
  let last = null;
  for (const point of timeline.visiblePoints) {
    const range = pick(point);
    if (!range) {
      last = null;
      continue;
    }
    const [low, high] = [y(range[0]), y(range[1])];
    /** @type {boolean} */
    const rising = last === null || last > (low + high) / 2;
    const from = timeline.x(plot, point.t);
    if (last === null) pen.moveTo(from, low);
    else pen.lineTo(from, rising ? low : high);
    last = rising ? high : low;
    pen.lineTo(timeline.x(plot, point.t + timeline.step), last);
  }
  pen.strokeStyle = plot.colour(colour);
  pen.lineWidth = 0.13 * plot.em;
  pen.stroke();
}

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {Thresholds} thresholds
 */
export function drawDepth(plot, timeline, thresholds) {
  plot.clear();
  const { left, right, height, em } = plot;
  const y = logAxis(plot, 3, 0.0002);
  for (const value of [1, 0.1, 0.01, 0.001]) {
    plot.box(left, y(value), right - left, 1);
    plot.labelLeft(String(value), y(value));
  }
  for (const { x } of timeline.ticks(plot)) plot.box(x, 0, 1, height);
  for (const [state, value] of Object.entries(thresholds ?? {})) {
    for (let x = left; x < right; x += 8) plot.box(x, y(value), 4, 1, state);
    plot.labelRight(`set: ${state}`, y(value));
  }
  if (!thresholds) {
    plot.labelRight("↑ awake", y(0.3));
    plot.labelRight("↓ deep", y(0.0007));
  }
  for (const { from, to } of timeline.runs(plot, (point) => !point.idos || point.missing_s)) {
    plot.hatch(from, to);
    if (to - from > 5 * em) plot.text("no value", (from + to) / 2, height / 2, "center", "text");
  }
  drawLine(plot, timeline, (point) => point.idos, y, "line");
}

/**
 * A mark for each care event, named where there is room.
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {CareEvent[]} events
 */
export function drawEvents(plot, timeline, events) {
  let free = Number.POSITIVE_INFINITY;
  for (const { t, kind } of events.toReversed()) {
    if (t < timeline.from || t > timeline.from + timeline.span + timeline.step) continue;
    const x = Math.min(plot.right, timeline.x(plot, t));
    plot.box(x, 0, 1, plot.height, "event");
    plot.box(x - 3, 0, 7, 5, "event");
    if (x > free) continue;
    const width = plot.pen.measureText(EVENT_NAMES[kind]).width + 6;
    const onLeft = x - width > plot.left;
    plot.text(
      EVENT_NAMES[kind],
      x + (onLeft ? -6 : 6),
      0.5 * plot.em,
      onLeft ? "right" : "left",
      "event",
    );
    free = x - width;
  }
}

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawBalance(plot, timeline) {
  plot.clear();
  const y = logAxis(plot, 10, 0.1);
  plot.box(plot.left, y(1), plot.right - plot.left, 1);
  plot.labelLeft("LF/HF", y(1));
  plot.labelRight("0.1–10", y(1));
  drawLine(plot, timeline, (point) => point.lf_hf, y, "ecg");
}

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawHeartRate(plot, timeline) {
  plot.clear();
  const y = logAxis(plot, 180, 35);
  for (const rate of [50, 100]) {
    plot.box(plot.left, y(rate), plot.right - plot.left, 1);
    plot.labelLeft(String(rate), y(rate));
  }
  plot.labelRight("Heart /min", plot.height / 2);
  drawLine(plot, timeline, (point) => point.hr, y, "ecg");
}
