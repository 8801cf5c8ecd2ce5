/** A reading's codes in the ward's words. Each state has a word and a shape besides its colour. */

import { duration } from "./format.js";

/** @import { Bed, EventKind, Reading } from "./types.js" */

export const MARKS = { wake: "○", sleep: "◐", deep: "●", unknown: "?" };
export const STATE_NAMES = {
  wake: "Awake",
  sleep: "Asleep",
  deep: "Deep sleep",
  unknown: "Unknown",
};

const WHY_UNKNOWN = {
  warming_up: "Collecting signal.",
  suppression: "The EEG is suppressed. This is not sleep.",
  no_eeg: "This bed has no EEG.",
  filtered: "The recorder's filters cut into the bands that are needed.",
  sedated: "Sedated: the EEG cannot show sleep.",
  paralysed: "Paralysed: an awake patient could read as asleep.",
  missing: "No samples are arriving.",
  flat: "The EEG is flat, or a lead is off.",
  amplitude: "The EEG's size is not plausible.",
  clipping: "The EEG is out of the amplifier's range.",
  mains: "Too much mains interference.",
  movement: "Too much movement, or a loose electrode.",
  muscle: "Too much muscle activity.",
};

export const WHY_NO_RATE = {
  ok: "per minute",
  missing: "Data missing",
  flat: "ECG lead off",
  no_beats: "No beats found",
  no_ecg: "No ECG",
};

export const WHY_NO_BALANCE = {
  warming_up: "Needs 5½ min of beats",
  too_few_beats: "Too few good beats",
  irregular: "Irregular rhythm",
  ectopy: "Many ectopic or noisy beats",
  fixed_rate: "Fixed rate, as if paced",
  no_ecg: "No ECG",
};

/** The bout is of sleep at any depth, so it is never given as the length of deep sleep.
 * @param {Reading} reading */
export function headline({ state, bout_s }) {
  if (state === "unknown" || bout_s === null) return STATE_NAMES[state];
  const name = state === "wake" ? "Awake" : "Asleep";
  return bout_s < 60 ? `${name} <1 min` : `${name} ${duration(bout_s)}`;
}

/** @param {Reading} reading */
export function advice({ state, state_reason }) {
  if (state_reason) return WHY_UNKNOWN[state_reason];
  if (state === "wake") return "A good time for care.";
  return `${state === "deep" ? "Deep sleep: delay" : "Delay"} non-urgent care if you can.`;
}

/** @type {Record<EventKind, string>} */
export const EVENT_NAMES = {
  turning: "Turning",
  suction: "Suction",
  medication: "Medication",
  noise: "Noise",
  lights_off: "Lights off",
  lights_on: "Lights on",
  note: "Note",
  marker: "Marker",
};

export const LOST = "No connection to the server. Reconnecting…";

/** Why a bed's numbers must not be shown, or null if they are live.
 * @param {Bed} bed */
export function whySilent({ status, detail, alarms }) {
  const wrongPace = alarms.find(({ code }) => code === "too_fast" || code === "too_slow");
  const reasons = {
    running: wrongPace ? `${wrongPace.text}.` : null,
    idle: "No patient is being recorded in this bed.",
    starting: "Waiting for the first samples.",
    catching_up: wrongPace ? `${wrongPace.text}.` : "Catching up with the bedside.",
    stalled: detail
      ? detail.charAt(0).toUpperCase() + detail.slice(1)
      : "The source has stopped sending. Check the amplifier.",
    ended: "The replay has ended.",
    failed: `Stopped: ${detail}`,
  };
  return reasons[status];
}

/** @param {{simulated: boolean, source: string, speed?: number | null}} origin */
export function originBadge({ simulated, source, speed = 1 }) {
  const pace = speed === 1 ? "" : speed === null ? ", full speed" : ` ×${speed}`;
  if (simulated) return `SIMULATED${pace}`;
  return source === "edf" || speed !== 1 ? `REPLAY${pace}` : "";
}
