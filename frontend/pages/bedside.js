/** The bedside page: joins the link to the read-out, alarms, trends and traces. */

import { History } from "../charts/history.js";
import { Trace } from "../charts/trace.js";
import { AlarmBar } from "../components/alarms.js";
import { closeDialogs, openDialog } from "../components/dialog.js";
import { handover } from "../components/handover.js";
import { openLimits } from "../components/limits.js";
import { Observations } from "../components/observations.js";
import { markButtons, openPatient } from "../components/patient.js";
import { showReading } from "../components/readout.js";
import { attempt, forStaff, identify, link, showBadge, showMenu } from "../components/shell.js";
import { loudest, Sound } from "../components/sound.js";
import { bedPath, get, reviewAddress } from "../lib/api.js";
import { keepAwake } from "../lib/awake.js";
import { button, byId, setText, toggle } from "../lib/dom.js";
import { Absent, follow } from "../lib/link.js";
import { originBadge, signalInWords, whySilent } from "../lib/words.js";

/** @import { Bed, Message } from "../lib/types.js" */

const FRAME_MS = 30;

const history = new History(byId("history"));
const alarmBar = new AlarmBar(byId("alarms"), false);
const observations = new Observations(forStaff(byId("observations")));
const traces = { eeg: new Trace("eeg"), ecg: new Trace("ecg") };
let name = new URLSearchParams(location.search).get("bed");
/** @type {Bed | null} */
let bed = null;
/** @type {Sound | null} */
let sound = null;
let audible = false;
let live = false;
let lastFrame = 0;

/** @param {string | null} reason Why there is no data; null when there is. */
function cover(reason, title = "No data") {
  live = reason === null;
  document.body.classList.toggle("silent", !live);
  setText("no-data-title", title);
  setText("no-data-reason", reason ?? "");
  if (live) return;
  showReading(null);
  for (const trace of Object.values(traces)) trace.wipe();
}

/** @param {Bed} present */
function showBed(present) {
  if (present.recording !== bed?.recording) {
    // What was typed for one patient must not be saved for the next.
    if (bed) closeDialogs();
  }
  const signals = (/** @type {Bed | null} */ of) =>
    JSON.stringify([of?.recording, of?.eeg, of?.ecg]);
  if (signals(present) !== signals(bed))
    for (const trace of Object.values(traces)) trace.reset(present);
  bed = present;
  document.title = `Bed ${bed.name} · IDOS monitor`;
  document.body.classList.toggle("idle", bed.status === "idle");
  setText("bed-name", `Bed ${bed.name}`);
  setText("pseudonym", bed.pseudonym ?? "");
  setText(patient, bed.recording ? "Patient" : "Start recording");
  setText("warnings", bed.warnings.join("; "));
  const caption = [signalInWords("EEG", bed.eeg), signalInWords("ECG", bed.ecg), "10 s across"];
  setText("signals", caption.join(" · ") + (bed.speed === 1 ? "" : ", excerpts at true speed"));
  showBadge(originBadge(bed));
  recordingLink.href = reviewAddress(bed.recording ?? "");
  alarmBar.show(bed.alarms, bed.audio_paused_s, bed.suspended);
  sound?.play(audible ? loudest(bed.alarms) : null);
  observations.show(bed);
  history.show(bed, bed.seq);
  cover(whySilent(bed), bed.status === "idle" ? "Empty bed" : "No data");
  if (live) showReading(bed.latest);
}

/** @param {Message} message */
function received(message) {
  if (message.type === "bed") showBed(message);
  if (!live || !("recording" in message) || message.recording !== bed?.recording) return;
  if (message.type === "waveform") traces[message.channel].add(message);
  if (message.type === "reading") showReading(message);
}

async function prepare() {
  await identify();
  /** @type {string[]} */
  const names = (await get("beds")).map((/** @type {Bed} */ each) => each.name);
  if (!names[0]) throw new Absent("No bedside has reported yet.");
  name ??= names[0]; // fixed from here on: another bed is another patient
  if (!names.includes(name))
    throw new Absent(`There is no bed “${name}”. Beds: ${names.join(", ")}.`);
  return `${bedPath(name)}/stream?topics=reading,waveform,bed&missing=false`;
}

/** @param {string} reason */
function lost(reason) {
  cover(reason);
  alarmBar.show([], 0, []);
  sound?.play(audible ? "medium" : null);
}

/** @param {number} now */
function frame(now) {
  requestAnimationFrame(frame);
  if (now - lastFrame < FRAME_MS) return;
  for (const trace of Object.values(traces)) trace.draw((now - lastFrame) / 1000);
  lastFrame = now;
}

/** @param {Bed} of */
async function openHandover(of) {
  openDialog(`Last night in bed ${of.name}`, await handover(of.recording ?? ""));
}

/** @param {boolean} on The bedside is silent unless asked: it is there to protect sleep. */
function switchSound(on) {
  audible = on;
  if (on)
    sound ??= new Sound((blocked) => document.body.classList.toggle("sound-blocked", blocked));
}

const patient = forStaff(button("Patient", () => bed && openPatient(bed)));
const recordingLink = link("/recordings", "Review");
const needingPatient = [
  forStaff(button("Limits", () => bed && attempt(openLimits(bed)))),
  button("Handover", () => bed && attempt(openHandover(bed))),
  recordingLink,
];
for (const control of [...needingPatient, byId("observations"), byId("marks")])
  control.classList.add("occupied");
const soundToggle = Object.assign(toggle("Sound", switchSound), { id: "sound" });
showMenu(link("/ward", "Ward"), patient, ...needingPatient, soundToggle);
forStaff(byId("marks")).append(...markButtons(() => name ?? ""));
keepAwake((problem) => setText("may-sleep", problem));
requestAnimationFrame(frame);
follow(prepare, received, lost);
