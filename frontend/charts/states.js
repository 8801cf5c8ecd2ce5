/** The state strip. Each state has a row of its own, so colour is not the only cue. */

import { say } from "../lib/text.js";

/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

const ROWS = /** @type {const} */ (["wake", "sleep", "deep"]);
/** A state shows wherever it lasted this long, however many minutes a point covers. */
const SHOWN_SECONDS = 10;

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawStates(plot, timeline) {
  plot.clear();
  const [height, least] = [plot.height / ROWS.length, Math.min(SHOWN_SECONDS, timeline.step)];
  for (const { from, to } of timeline.runs(plot, (point) => point.unknown_s >= least)) {
    plot.hatch(from, to);
  }
  ROWS.forEach((state, row) => {
    plot.box(plot.left, (row + 0.5) * height, plot.right - plot.left, 1);
    if (plot.left > 2 * plot.em) plot.labelLeft(say(`chart.${state}`), (row + 0.5) * height);
    for (const { from, to } of timeline.runs(plot, (p) => p[`${state}_s`] >= least)) {
      plot.box(from, (row + 0.1) * height, Math.max(1, to - from), 0.8 * height, state);
    }
  });
}
