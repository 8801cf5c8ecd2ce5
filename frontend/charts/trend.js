/** Values over time on a log axis. IDOS then reads like a hypnogram: deep is down. */

import { number, say } from "../lib/text.js";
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
    plot.labelLeft(number(value), y(value));
  }
  for (const { x } of timeline.ticks(plot)) plot.box(x, 0, 1, height);
  for (const [state, value] of Object.entries(thresholds ?? {})) {
    for (let x = left; x < right; x += 8) plot.box(x, y(value), 4, 1, state);
    plot.labelRight(say(state === "wake" ? "chart.wake" : "chart.deep"), y(value));
  }
  if (!thresholds) {
    plot.labelRight(`↑ ${say("chart.wake")}`, y(0.3));
    plot.labelRight(`↓ ${say("chart.deep")}`, y(0.0007));
  }
  for (const { from, to } of timeline.runs(plot, (point) => !point.idos || point.missing_s)) {
    plot.hatch(from, to);
    if (to - from > 7 * em)
      plot.text(say("chart.no_value"), (from + to) / 2, height / 2, "center", "text");
  }
  drawLine(plot, timeline, (point) => point.idos, y, "line");
}

/**
 * The IDOS line over the colours of the states, without numbers.
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawNight(plot, timeline) {
  plot.clear();
  const y = logAxis(plot, 3, 0.0002);
  for (const { x } of timeline.ticks(plot)) plot.box(x, 0, 1, plot.height);
  plot.pen.globalAlpha = 0.2;
  for (const state of /** @type {const} */ (["sleep", "deep"]))
    for (const { from, to } of timeline.runs(plot, (p) => 2 * p[`${state}_s`] > timeline.step))
      plot.box(from, 0, Math.round(to) - Math.round(from), plot.height, state);
  plot.pen.globalAlpha = 1;
  for (const { from, to } of timeline.runs(plot, (p) => 2 * p.unknown_s >= timeline.step))
    plot.hatch(from, to);
  plot.labelLeft("IDOS", plot.height / 2);
  drawLine(plot, timeline, (point) => point.idos, y, "line");
}

/**
 * A mark for each care event. Names that would collide go on lower lines, and those that find no
 * line are counted.
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {CareEvent[]} events
 */
export function drawEvents(plot, timeline, events) {
  const { em, pen } = plot;
  const lines = Math.max(1, Math.min(4, Math.floor((0.6 * plot.height) / em) - 1));
  /** @type {{text: string, from: number, to: number, line: number}[]} */
  const labels = [];
  /** @type {{x: number, count: number}[]} */
  const unnamed = [];
  for (const { t, kind } of events.toSorted((a, b) => a.t - b.t)) {
    if (t < timeline.from || t > timeline.from + timeline.span + timeline.step) continue;
    const [x, text] = [timeline.x(plot, t), EVENT_NAMES[kind]];
    plot.box(x, 0, 1, plot.height, "event");
    const width = pen.measureText(text).width + 8;
    const from = x + width < plot.canvas.clientWidth ? x : x - width;
    const taken = labels.filter((label) => label.from < from + width && from < label.to);
    const line = [...Array(lines).keys()].find((n) => !taken.some((label) => label.line === n));
    const near = unnamed.find((group) => x - group.x < 2.5 * em);
    if (line !== undefined) labels.push({ text, from, to: from + width, line });
    else if (near) near.count++;
    else unnamed.push({ x, count: 1 });
  }
  for (const { x, count } of unnamed) {
    const from = Math.min(x, plot.canvas.clientWidth - 2 * em);
    labels.push({ text: `+${count}`, from, to: from + 2 * em, line: lines });
  }
  for (const { text, from, to, line } of labels) {
    plot.box(from + 1, line * em, to - from - 1, em, "panel");
    plot.text(text, from + 4, (line + 0.55) * em, "left", "event");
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
  plot.labelRight(`${number(0.1)}–10`, y(1));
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
