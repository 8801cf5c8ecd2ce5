/** The numbers at the top of the bedside page. */

import { setText } from "./dom.js";
import { clock, DASH, ratio } from "./format.js";

/** @import { Reading } from "./api.js" */

const WINDOW_SECONDS = 240;

/** @param {Reading} reading */
function idosNote({ idos_status, window_s }) {
  const notes = {
    ok: "Mean of the last 4 min. High is awake, low is deep.",
    warming_up: `Warming up: ${window_s} of ${WINDOW_SECONDS} s collected.`,
    missing: "Samples are missing.",
    flat: "The EEG is flat. Check the electrodes.",
    no_eeg: "This bed has no EEG.",
  };
  return notes[idos_status];
}

/** @param {Reading | null} reading Null wipes the numbers. */
export function showReading(reading) {
  setText("idos", reading?.idos_status === "ok" ? ratio(reading.idos) : DASH);
  setText("idos-note", reading ? idosNote(reading) : "");
  setText("clock", reading ? clock(new Date(reading.time)) : "");
}
