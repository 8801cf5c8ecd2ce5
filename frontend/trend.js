/** IDOS over time on a log axis, so that it reads like a hypnogram: deep is down. */

import { EPOCH_SECONDS } from "./api.js";

/** @import { Epoch } from "./api.js" */
/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

const TOP = 0.3;
const BOTTOM = -3.8;

/** @param {Epoch} epoch */
const shown = (epoch) => (epoch.missing_s ? null : epoch.idos);

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawTrend(plot, timeline) {
  plot.clear();
  const { pen, left, right, height, em } = plot;
  /** @param {number} decade */
  const y = (decade) => {
    const share = (TOP - decade) / (TOP - BOTTOM);
    return 4 + Math.min(1, Math.max(0, share)) * (height - 8);
  };
  for (let decade = 0; decade > BOTTOM; decade--) {
    plot.box(left, y(decade), right - left, 1);
    plot.labelLeft((10 ** decade).toFixed(-decade), y(decade));
  }
  for (const { x } of timeline.ticks(plot)) plot.box(x, 0, 1, height);
  plot.labelRight("↑ awake", y(-0.5));
  plot.labelRight("↓ deep", y(-3.2));

  for (const { key, from, to } of timeline.runs(plot, (epoch) => shown(epoch) === null)) {
    if (!key) continue;
    plot.hatch(from, to);
    if (to - from > 5 * em) plot.text("no value", (from + to) / 2, height / 2, "center", "text");
  }

  pen.beginPath();
  /** @type {[number, number] | null} */
  let point = null;
  for (const epoch of timeline.visible) {
    const value = shown(epoch);
    if (value === null) {
      point = null;
      continue;
    }
    const level = y(Math.log10(value));
    if (!point) pen.moveTo(timeline.x(plot, epoch.t), level);
    point = [timeline.x(plot, epoch.t + EPOCH_SECONDS), level];
    pen.lineTo(...point);
  }
  pen.strokeStyle = pen.fillStyle = plot.colour("line");
  pen.lineWidth = 0.13 * em;
  pen.stroke();
  if (point) {
    pen.beginPath();
    pen.arc(...point, 0.28 * em, 0, 2 * Math.PI);
    pen.fill();
  }
}
