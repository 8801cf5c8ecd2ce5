/** The words and numbers of the bedside page. */

import { byId, setText } from "../lib/dom.js";
import { clock, DASH, duration, ratio, wholeMinutes } from "../lib/format.js";
import { say } from "../lib/text.js";
import { advice, headline, hint, isDrowsy, joined, taskNews } from "../lib/words.js";
import { HeldSignal } from "./signal.js";

/** @import { Bed, Reading } from "../lib/types.js" */

const WINDOW_SECONDS = 240;
const heldSignal = new HeldSignal();

/**
 * @param {Reading} reading
 * @param {boolean} isCareDue
 */
function showState(reading, isCareDue) {
  const { colour, mark, word, bout } = headline(reading);
  const { confidence, state, state_reason, basis } = reading;
  byId("readout").style.setProperty("--state", `var(--${colour})`);
  byId("readout").style.setProperty("--letters", String(word.length));
  byId("readout").dataset.state = isDrowsy(reading) ? "drowsy" : colour;
  setText("state-mark", mark);
  setText("state-word", word);
  setText("state-bout", bout);
  setText("advice", isCareDue && state !== "unknown" ? say("task.advice") : advice(reading));
  setText("state-hint", hint(reading));
  const level =
    confidence !== null && (confidence >= 0.85 ? "high" : confidence >= 0.7 ? "fair" : "low");
  setText(
    "state-basis",
    joined(level && say(`confidence.${level}`), !state_reason && say(`basis.${basis}`)),
  );
}

/** @param {Reading} reading */
function showSignal(reading) {
  const signal = heldSignal.judge(reading);
  byId("signal-tile").classList.toggle("poor", !!signal?.isPoor);
  setText("quality", signal?.word ?? DASH);
  setText("quality-note", signal?.note ?? "");
  const { emg_db, sef95, suppression_ratio: suppressed } = reading;
  const details = joined(
    signal && `${signal.quality}/100`,
    emg_db !== null && say("signal.emg", { db: Math.round(emg_db) || 0 }),
    sef95 !== null && say("signal.edge", { hz: Math.round(sef95) }),
    suppressed !== null && say("signal.suppression", { percent: Math.round(100 * suppressed) }),
  );
  setText("signal-note", details);
}

/** @param {Reading} reading */
function idosNote({ t, idos, idos_clean, idos_30s, idos_status }) {
  if (idos_status === "blinded") return "";
  if (idos_status === "no_eeg") return say("signal.absent", { kind: "EEG" });
  if (t <= WINDOW_SECONDS) return say("idos.warming_up", { t, seconds: WINDOW_SECONDS });
  if (idos_clean === null) return say("idos.unclean");
  return say("idos.others", { recent: ratio(idos_30s), raw: ratio(idos) });
}

/** @param {number | null} seconds */
export const unknownInWords = (seconds) =>
  seconds && wholeMinutes(seconds) ? say("total.unknown", { duration: duration(seconds) }) : "";

/**
 * @param {string} id
 * @param {number | null} sleep
 * @param {number | null} count Of awakenings.
 * @param {number | null} unknown
 * @param {number | null} recorded
 */
function showTotal(id, sleep, count, unknown, recorded = null) {
  setText(id, sleep === null ? DASH : duration(sleep));
  setText(
    `${id}-note`,
    joined(
      sleep !== null && recorded && say("total.recorded", { duration: duration(recorded) }),
      unknownInWords(unknown),
      count !== null && say("total.awakenings", { count }),
    ),
  );
}

/**
 * @param {Bed | null} bed
 * @param {Reading | null} reading Null wipes the numbers.
 */
export function showReading(bed, reading) {
  const tasks = bed && taskNews(bed, reading);
  setText("task-news", tasks?.text ?? "");
  byId("task-news").classList.toggle("due", !!tasks?.isDue);
  setText("clock", reading ? clock(reading.time) : "");
  if (!reading) {
    heldSignal.judge(null);
    byId("readout").dataset.state = "";
    byId("signal-tile").classList.remove("poor");
    for (const element of document.querySelectorAll(".live"))
      element.textContent = element.classList.contains("value") ? DASH : "";
    return;
  }
  showState(reading, !!tasks?.isDue);
  showSignal(reading);
  setText("idos", ratio(reading.idos_clean));
  setText("idos-note", idosNote(reading));
  setText("hr", reading.hr === null ? DASH : String(Math.round(reading.hr)));
  setText("hr-note", say(`heart.${reading.ecg_status}`));
  setText("lf-hf", ratio(reading.lf_hf));
  setText("lf-hf-note", say(`balance.${reading.hrv_reason ?? "ok"}`));
  setText("night-title", say(reading.night ? "total.tonight" : "total.last"));
  showTotal(
    "night",
    reading.sleep_night_s,
    reading.awakenings_night,
    reading.unknown_night_s,
    bed?.night_s,
  );
  showTotal("day", reading.sleep_24h_s, reading.awakenings_24h, reading.unknown_24h_s);
}
