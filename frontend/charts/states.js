/** The state strip. Each state has a row of its own, so colour is not the only cue. */

/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

const ROWS = /** @type {const} */ ([
  ["wake", "Awake"],
  ["sleep", "Asleep"],
  ["deep", "Deep"],
]);
/** A state shows wherever it lasted this long, however many minutes a point covers. */
const SHOWN_SECONDS = 10;

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawStates(plot, timeline) {
  plot.clear();
  const height = plot.height / ROWS.length;
  for (const { from, to } of timeline.runs(plot, (point) => point.unknown_s >= SHOWN_SECONDS)) {
    plot.hatch(from, to);
  }
  ROWS.forEach(([state, label], row) => {
    plot.box(plot.left, (row + 0.5) * height, plot.right - plot.left, 1);
    if (plot.left) plot.labelLeft(label, (row + 0.5) * height);
    for (const { from, to } of timeline.runs(plot, (p) => p[`${state}_s`] >= SHOWN_SECONDS)) {
      plot.box(from, (row + 0.1) * height, Math.max(1, to - from), 0.8 * height, state);
    }
  });
}
