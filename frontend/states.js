/** The state strip. Each state has a row of its own, so colour is not the only cue. */

/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

const ROWS = ["wake", "sleep", "deep"];
const LABELS = ["Awake", "Asleep", "Deep"];

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawStates(plot, timeline) {
  plot.clear();
  const height = plot.height / ROWS.length;
  LABELS.forEach((label, row) => {
    plot.box(plot.left, (row + 0.5) * height, plot.right - plot.left, 1);
    plot.labelLeft(label, (row + 0.5) * height);
  });
  for (const { key, from, to } of timeline.runs(plot, (epoch) => epoch.state)) {
    if (key === "unknown") plot.hatch(from, to);
    else
      plot.box(from, (ROWS.indexOf(key) + 0.1) * height, Math.max(1, to - from), 0.8 * height, key);
  }
}
