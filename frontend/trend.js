/** Values over time on a log axis. IDOS then reads like a hypnogram: deep is down. */

import { EPOCH_SECONDS } from "./api.js";

/** @import { Bed, Epoch } from "./api.js" */
/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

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
 * A line that is broken wherever there is no value.
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {(epoch: Epoch) => number | null} pick
 * @param {(value: number) => number} y
 * @param {string} colour
 */
function drawLine(plot, timeline, pick, y, colour) {
  const { pen } = plot;
  pen.beginPath();
  let down = false;
  for (const epoch of timeline.visible) {
    const value = pick(epoch);
    if (value !== null) {
      if (!down) pen.moveTo(timeline.x(plot, epoch.t), y(value));
      pen.lineTo(timeline.x(plot, epoch.t + EPOCH_SECONDS), y(value));
    }
    down = value !== null;
  }
  pen.strokeStyle = plot.colour(colour);
  pen.lineWidth = 0.13 * plot.em;
  pen.stroke();
}

/** Where the state is unknown, as under suppression, a low index would be misread as sleep.
 * @param {Epoch} epoch */
const depth = (epoch) => (epoch.missing_s || epoch.state === "unknown" ? null : epoch.idos_clean);

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {Bed["thresholds"]} thresholds
 */
export function drawDepth(plot, timeline, thresholds) {
  plot.clear();
  const { left, right, height, em } = plot;
  const y = logAxis(plot, 2, 0.0002);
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
  for (const { key, from, to } of timeline.runs(plot, (epoch) => depth(epoch) === null)) {
    if (!key) continue;
    plot.hatch(from, to);
    if (to - from > 5 * em) plot.text("no value", (from + to) / 2, height / 2, "center", "text");
  }
  drawLine(plot, timeline, depth, y, "line");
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
  drawLine(plot, timeline, (epoch) => epoch.lf_hf, y, "ecg");
}
