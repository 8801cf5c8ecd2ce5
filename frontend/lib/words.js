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

const SURE = 0.7;

const WHY_UNKNOWN = {
  warming_up: "Collecting signal.",
  suppression: "The EEG is suppressed. This is not sleep.",
  rhythmic_pattern: "Unusual rhythmic EEG: look at the patient.",
  slowed: "The EEG is slow, with no sign of sleep.",
  test_signal: "This is the amplifier's test signal, not a patient.",
  no_eeg: "This bed has no EEG.",
  too_fast: "The amplifier sends faster than it says.",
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
  coarse: "The EEG is recorded in steps that are too coarse.",
  interference: "A device nearby disturbs the EEG.",
  frozen: "The amplifier repeats the same samples.",
  bridged: "The two electrodes are joined by gel or sweat.",
  low_voltage: "The EEG is too small to judge. Check the amplifier's gain.",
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

/** Near the boundary between wake and sleep, neither is claimed.
 * @param {Reading} reading */
export const isDrowsy = ({ state, drowsy, confidence }) =>
  drowsy || (state === "wake" && (confidence ?? 0) < SURE);

/** The bout is of sleep at any depth, so it is never given as the length of deep sleep.
 * @param {Reading} reading */
export function headline(reading) {
  const { state, bout_s } = reading;
  if (isDrowsy(reading)) return "Drowsy";
  if (state === "unknown" || bout_s === null) return STATE_NAMES[state];
  const name = state === "wake" ? "Awake" : "Asleep";
  return bout_s < 60 ? `${name} <1 min` : `${name} ${duration(bout_s)}`;
}

/** The state whose mark and colour go with the headline.
 * @param {Reading} reading */
export const shownState = (reading) => (isDrowsy(reading) ? "sleep" : reading.state);

/** @param {Reading} reading */
export function advice(reading) {
  const { state, state_reason } = reading;
  if (state_reason) return WHY_UNKNOWN[state_reason];
  if (isDrowsy(reading)) return "Drowsy or lightly asleep.";
  if (state === "wake") return "A good time for care.";
  return `${state === "deep" ? "Deep sleep: delay" : "Delay"} non-urgent care if you can.`;
}

const BASES = {
  default: "Default reading",
  patient: "This patient's own reading",
  thresholds: "Fixed IDOS thresholds",
};

const OBSERVATION_NOTES = {
  needs_awake: "Press “Awake now” too, when you see the patient awake.",
  needs_asleep: "Press “Asleep now” too, when you see the patient asleep.",
  alike: "The EEG does not show a difference between awake and asleep, so neither is used.",
  unusable: "The last observation is not used: there was no readable EEG with it.",
};

/** What the state rests on, and what staff can do about it.
 * @param {Reading} reading */
export function basisNote({ state_reason, basis, observation_note }) {
  if (state_reason === "rhythmic_pattern") return "This monitor is not a seizure detector.";
  if (state_reason === "slowed" && !observation_note) {
    return "“Awake now” and “Asleep now” can teach it this patient.";
  }
  const hint = basis !== "thresholds" && observation_note && OBSERVATION_NOTES[observation_note];
  return [!state_reason && BASES[basis], hint].filter(Boolean).join(" · ");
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
    running: null,
    idle: "No patient is being recorded in this bed.",
    starting: "Waiting for the first reading.",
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
  return ["edf", "xdf"].includes(source) || speed !== 1 ? `REPLAY${pace}` : "";
}

/**
 * Such as "EEG: C3-A2", also where the channel's own label begins with "EEG".
 * @param {"EEG" | "ECG"} kind
 * @param {{derivation: string} | null} signal
 */
export function signalInWords(kind, signal) {
  if (!signal) return `No ${kind}`;
  const rest = signal.derivation.replace(/\b(EEG|ECG|EKG)\b[ :_-]*/gi, "").trim();
  return rest ? `${kind}: ${rest}` : kind;
}

const STATE_SIGNS = {
  wake: "The EEG is fast for its size, as in wake.",
  sleep: "The EEG is slower than in wake, without the large slow waves of deep sleep.",
  deep: "Large slow waves fill the EEG.",
};

/** Why a stored reading has its state.
 * @param {Reading} reading */
export function explanation({ state, state_reason, confidence, basis, drowsy }) {
  if (state === "unknown") return state_reason ? WHY_UNKNOWN[state_reason] : "";
  const parts = [
    basis === "thresholds" ? "IDOS was compared with the set thresholds." : STATE_SIGNS[state],
    drowsy && "It is near the boundary between wake and sleep.",
    confidence !== null && `Confidence ${Math.round(100 * confidence)}%.`,
    basis === "patient" && "The boundary was this patient's own.",
    "The state follows the last minute or so, not this second alone.",
  ];
  return parts.filter(Boolean).join(" ");
}
