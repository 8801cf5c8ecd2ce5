/** The words and numbers at the top of the bedside page. */

import { byId, setText } from "../lib/dom.js";
import { clock, counted, DASH, duration, ratio } from "../lib/format.js";
import {
  advice,
  basisNote,
  headline,
  MARKS,
  shownState,
  WHY_NO_BALANCE,
  WHY_NO_RATE,
} from "../lib/words.js";

/** @import { Reading } from "../lib/types.js" */

const WINDOW_SECONDS = 240;
const USABLE = 50;
const HOLD_SECONDS = 5;

/** The worst of the last seconds, so that a reason stays long enough to be read.
 * @type {Reading | null} */
let worst = null;

/** @param {Reading} reading */
function showState(reading) {
  byId("state-tile").style.setProperty("--state", `var(--${shownState(reading)})`);
  setText("state-mark", MARKS[shownState(reading)]);
  setText("state", headline(reading));
  setText("advice", advice(reading));
  const { confidence } = reading;
  const level =
    confidence === null ? "" : confidence >= 0.85 ? "High" : confidence >= 0.7 ? "Fair" : "Low";
  const notes = [level && `${level} confidence`, basisNote(reading)];
  setText("state-note", notes.filter(Boolean).join(" · "));
}

/** @param {Reading} reading */
function showSignal(reading) {
  const held = worst && worst.t <= reading.t && reading.t - worst.t < HOLD_SECONDS;
  if (!worst || !held || (reading.quality ?? 0) <= (worst.quality ?? 0)) worst = reading;
  const { quality, quality_reason, mains_hz } = worst;
  const poor = quality !== null && quality < USABLE;
  byId("signal-tile").classList.toggle("poor", poor);
  const word = poor ? "Poor" : quality_reason ? "Usable" : "Good";
  setText("quality", quality === null ? DASH : `${word} ${quality}`);
  setText(
    "quality-note",
    !poor && mains_hz ? `${mains_hz} Hz mains is being removed` : (quality_reason ?? ""),
  );
  const { emg_db, sef95, suppression_ratio } = reading;
  const details = [
    emg_db !== null && `EMG ${Math.round(emg_db) || 0} dB`,
    sef95 !== null && `Edge ${Math.round(sef95)} Hz`,
    suppression_ratio !== null && `Suppression ${Math.round(100 * suppression_ratio)}%`,
  ];
  setText("signal-note", details.filter(Boolean).join(" · "));
}

/** @param {Reading} reading */
function idosNote({ t, idos, idos_clean, idos_30s, idos_status }) {
  if (idos_status === "no_eeg") return "No EEG";
  if (t <= WINDOW_SECONDS) return `Warming up: ${t} of ${WINDOW_SECONDS} s`;
  if (idos_clean === null) return "Too little clean signal";
  return `30 s: ${ratio(idos_30s)} · raw: ${ratio(idos)}`;
}

/**
 * @param {string} id
 * @param {number | null} sleep
 * @param {number | null} awakenings
 * @param {number | null} unknown
 */
function showTotal(id, sleep, awakenings, unknown) {
  setText(id, sleep === null ? DASH : duration(sleep));
  const parts = [
    awakenings !== null && counted(awakenings, "awakening"),
    unknown !== null && unknown >= 300 && `${duration(unknown)} unknown`,
  ];
  setText(`${id}-note`, parts.filter(Boolean).join(", "));
}

/** @param {Reading | null} reading Null wipes the numbers. */
export function showReading(reading) {
  setText("clock", reading ? clock(reading.time) : "");
  if (!reading) {
    worst = null;
    for (const element of byId("numbers").querySelectorAll("p[id], span[id]")) {
      element.textContent = element.classList.contains("value") ? DASH : "";
    }
    return;
  }
  showState(reading);
  showSignal(reading);
  setText("idos", ratio(reading.idos_clean));
  setText("idos-note", idosNote(reading));
  setText("hr", reading.hr === null ? DASH : String(Math.round(reading.hr)));
  setText("hr-note", WHY_NO_RATE[reading.ecg_status]);
  setText("lf-hf", ratio(reading.lf_hf));
  setText("lf-hf-note", reading.hrv_reason ? WHY_NO_BALANCE[reading.hrv_reason] : "last 5½ min");
  setText("night-title", reading.night ? "Sleep tonight" : "Sleep last night");
  showTotal("night", reading.sleep_night_s, reading.awakenings_night, reading.unknown_night_s);
  showTotal("day", reading.sleep_24h_s, reading.awakenings_24h, reading.unknown_24h_s);
}
