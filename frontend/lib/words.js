/** A reading's codes in the ward's words. Each state has a word and a shape besides its colour. */

import { duration } from "./format.js";
import { alarmInWords, detailInWords } from "./notices.js";
import { number, say } from "./text.js";

/** @import { Bed, CareEvent, EventKind, Reading, Value } from "./types.js" */

export const MARKS = { wake: "○", sleep: "◐", deep: "●", unknown: "?" };
export const STATE_NAMES = {
  wake: say("state.wake"),
  sleep: say("state.sleep"),
  deep: say("state.deep"),
  unknown: say("state.unknown"),
};

/** @type {Record<EventKind, string>} */
export const EVENT_NAMES = {
  turning: say("event.turning"),
  suction: say("event.suction"),
  medication: say("event.medication"),
  wash: say("event.wash"),
  bloods: say("event.bloods"),
  other: say("event.other"),
  noise: say("event.noise"),
  lights_off: say("event.lights_off"),
  lights_on: say("event.lights_on"),
  note: say("event.note"),
  marker: say("event.marker"),
};

const SURE = 0.7;

/** @param {(string | false | null | undefined | 0)[]} parts Those that are empty are left out. */
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** Near the boundary between wake and sleep, neither is claimed.
 * @param {Reading} reading */
export const isDrowsy = ({ state, drowsy, confidence }) =>
  drowsy || (state === "wake" && (confidence ?? 0) < SURE);

/** Why a bed's numbers must not be shown, or null if they are live.
 * @param {Bed} bed */
export function whySilent(bed) {
  const wrongPace = bed.alarms.find(({ code }) => code === "too_fast" || code === "too_slow");
  if (bed.status === "running") return null;
  if (bed.status === "catching_up" && wrongPace) return `${alarmInWords(wrongPace)}.`;
  if (bed.status === "stalled" && bed.detail) return detailInWords(bed);
  return say(`status.${bed.status}`, { detail: detailInWords(bed) });
}

/** @param {Bed} bed */
export const liveReading = (bed) => (bed.status === "running" ? bed.latest : null);

/**
 * What every screen makes of a reading. The bout is of sleep at any depth, so it is never given as
 * the length of deep sleep.
 * @param {Reading} reading
 */
export function headline(reading) {
  const { state, state_reason, bout_s } = reading;
  if (state_reason === "blinded")
    return { colour: "unknown", mark: "⊘", word: say("state.blinded"), bout: "" };
  if (isDrowsy(reading))
    return { colour: "sleep", mark: MARKS.sleep, word: say("state.drowsy"), bout: "" };
  const word = STATE_NAMES[state === "deep" ? "sleep" : state];
  const length = bout_s !== null && (bout_s < 60 ? say("time.under_a_minute") : duration(bout_s));
  return { colour: state, mark: MARKS[state], word, bout: (state !== "unknown" && length) || "" };
}

/** @param {Reading} reading */
export function advice(reading) {
  const { state, state_reason } = reading;
  if (state_reason || state === "unknown") return say(`reason.${state_reason ?? "other"}`);
  return say(`advice.${isDrowsy(reading) ? "drowsy" : state}`);
}

/** What staff should know about the state, or can do about it.
 * @param {Reading} reading */
export function hint({ state_reason: reason, basis, observation_note: note }) {
  if (reason === "rhythmic_pattern" || reason === "blinded" || (reason === "slowed" && !note))
    return say(`hint.${reason}`);
  return basis !== "thresholds" && note ? say(`hint.${note}`) : "";
}

/**
 * A task that is due is told whatever the state is. Others are told only beside the word "Awake".
 * @param {Bed} bed
 * @param {Reading | null} reading
 */
export function taskNews(bed, reading = liveReading(bed)) {
  const due = bed.tasks.filter((task) => task.overdue).length;
  if (due) return { isDue: true, text: say("task.due", { count: due }) };
  const count =
    bed.awake_for_tasks && reading?.state === "wake" && !isDrowsy(reading) ? bed.tasks.length : 0;
  return { isDue: false, text: count ? say("task.waiting", { count }) : "" };
}

/** @param {Pick<CareEvent, "kind" | "text">} event A task has the same two fields. */
export const eventInWords = ({ kind, text }) => EVENT_NAMES[kind] + (text ? `: ${text}` : "");

/** @param {number} score */
export const signed = (score) => (score > 0 ? `+${score}` : String(score).replace("-", "−"));

/** @param {Pick<Value, "name" | "value" | "unit">} entry */
export function valueInWords({ name, value, unit }) {
  if (name === "rass") return `RASS ${signed(value)}`;
  if (name === "cam_icu") return `CAM-ICU: ${say(value ? "value.positive" : "value.negative")}`;
  return `${name.replace(/^rcsq_(.)/, "RCSQ $1:")} ${number(value)} ${unit ?? ""}`.trim();
}

/** @param {{simulated: boolean, source: string, speed?: number | null}} origin */
export function originBadge({ simulated, source, speed = 1 }) {
  const pace = speed === 1 ? "" : speed === null ? `, ${say("badge.full_speed")}` : ` ×${speed}`;
  if (simulated) return say("badge.simulated") + pace;
  return ["edf", "xdf"].includes(source) || speed !== 1 ? say("badge.replay") + pace : "";
}

/**
 * Such as "EEG: C3-A2", also where the channel's own label begins with "EEG".
 * @param {"EEG" | "ECG"} kind
 * @param {{derivation: string} | null} signal
 */
export function signalInWords(kind, signal) {
  if (!signal) return say("signal.absent", { kind });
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
  if (state === "unknown") return state_reason ? say(`reason.${state_reason}`) : "";
  const parts = [
    basis === "thresholds" ? "IDOS was compared with the set thresholds." : STATE_SIGNS[state],
    drowsy && "It is near the boundary between wake and sleep.",
    confidence !== null && `Confidence ${Math.round(100 * confidence)}%.`,
    basis === "patient" && "The boundary was this patient's own.",
    "The state follows the last minute or so, not this second alone.",
  ];
  return parts.filter(Boolean).join(" ");
}
