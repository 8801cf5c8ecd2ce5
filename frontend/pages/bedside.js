/** The bedside page: joins the link to the read-out, trends and traces. */

import { History } from "../charts/history.js";
import { Trace } from "../charts/trace.js";
import { closeDialogs, openDialog } from "../components/dialog.js";
import { handover } from "../components/handover.js";
import { openLimits } from "../components/limits.js";
import { Observations } from "../components/observations.js";
import { markButtons, openPatient } from "../components/patient.js";
import { showReading } from "../components/readout.js";
import { attempt, forStaff, identify, link, showBadge, showMenu } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { bedPath, get, reviewAddress } from "../lib/api.js";
import { button, byId, setText } from "../lib/dom.js";
import { existingBed, follow } from "../lib/link.js";
import { thisVisit } from "../lib/navigation.js";
import { originBadge, signalInWords, whySilent } from "../lib/words.js";

/** @import { Bed, Message } from "../lib/types.js" */

const FRAME_MS = 30;

/** @param {Bed} of */
async function openHandover(of) {
  openDialog(`Last night in bed ${of.name}`, await handover(of.recording ?? ""));
}

export function openBedside() {
  const visit = thisVisit();
  const history = new History(byId("history"));
  const observations = new Observations(forStaff(byId("observations")));
  const traces = { eeg: new Trace("eeg"), ecg: new Trace("ecg") };
  let name = new URLSearchParams(location.search).get("bed");
  /** @type {Bed | null} */
  let bed = null;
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
    name = existingBed(await get("beds"), name); // fixed from here on: another bed is another patient
    watch.enterBedside(name);
    return `${bedPath(name)}/stream?topics=reading,waveform,bed&missing=false`;
  }

  /** @param {number} now */
  function frame(now) {
    if (visit.aborted) return;
    requestAnimationFrame(frame);
    if (now - lastFrame < FRAME_MS) return;
    for (const trace of Object.values(traces)) trace.draw((now - lastFrame) / 1000);
    lastFrame = now;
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
  showMenu(link("/ward", "Ward"), patient, ...needingPatient, ...watch.switches);
  forStaff(byId("marks")).append(...markButtons(() => name ?? ""));
  cover("Connecting…");
  watch.enterBedside(name ?? "");
  requestAnimationFrame(frame);
  follow(prepare, received, cover, visit);
}
