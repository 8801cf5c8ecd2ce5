/** The bedside page: joins the link to the read-out, the trends and the traces. */

import { getEpochs } from "./api.js";
import { byId, choice, setText } from "./dom.js";
import { showHeading } from "./heading.js";
import { follow } from "./link.js";
import { Plot } from "./plot.js";
import { showReading } from "./readout.js";
import { drawCdsa, drawSpectrogram } from "./spectrum.js";
import { drawStates } from "./states.js";
import { KEPT_SECONDS, Timeline } from "./timeline.js";
import { Trace } from "./trace.js";
import { drawBalance, drawDepth } from "./trend.js";

/** @import { Bed, Reading } from "./api.js" */

const FRAME_MS = 30;
const TRENDS_MS = 400;

const timeline = new Timeline();
const traces = { eeg: new Trace("eeg"), ecg: new Trace("ecg") };
const trend = new Plot("trend");
const states = new Plot("states");
const spectrum = new Plot("spectrum");
const balance = new Plot("balance");
const axis = new Plot("time-axis");

let drawSpectrum = drawSpectrogram;
let recording = "";
/** @type {Bed["thresholds"]} */
let thresholds = null;
/** @type {Reading | null} */
let latest = null;
let live = false;
let trendsChanged = true;
let [lastFrame, lastTrends] = [0, 0];

function drawTrends() {
  trendsChanged = false;
  drawDepth(trend, timeline, thresholds);
  drawStates(states, timeline);
  drawSpectrum(spectrum, timeline);
  drawBalance(balance, timeline);
  timeline.drawAxis(axis);
}

/** @param {number} now */
function frame(now) {
  requestAnimationFrame(frame);
  if (now - lastFrame < FRAME_MS) return;
  for (const trace of Object.values(traces)) trace.draw((now - lastFrame) / 1000);
  lastFrame = now;
  if (trendsChanged && now - lastTrends > TRENDS_MS) {
    lastTrends = now;
    drawTrends();
  }
}

choice("spans", (hours) => {
  timeline.span = 3600 * Number(hours);
  drawTrends();
});
choice("spectra", (kind) => {
  drawSpectrum = kind === "cdsa" ? drawCdsa : drawSpectrogram;
  drawTrends();
});
new ResizeObserver(drawTrends).observe(byId("history"));
requestAnimationFrame(frame);

follow(new URLSearchParams(location.search).get("bed"), {
  async opened(bed, all) {
    showHeading(bed, all);
    if (bed.recording !== recording) timeline.reset(Date.parse(bed.start));
    recording = bed.recording;
    thresholds = bed.thresholds;
    latest = bed.latest;
    for (const trace of Object.values(traces)) trace.reset(bed);
    const from = Math.max(timeline.end, (latest?.t ?? 0) - KEPT_SECONDS);
    for (const epoch of await getEpochs(bed, from)) timeline.add(epoch);
    drawTrends();
  },

  received(message) {
    if (message.type === "waveform") traces[message.channel].add(message);
    if (message.type === "epoch") {
      timeline.add(message);
      trendsChanged = true;
    }
    if (message.type === "reading") {
      latest = message;
      if (live) showReading(latest);
    }
  },

  silent(reason) {
    live = reason === null;
    document.body.classList.toggle("silent", !live);
    setText("no-data-reason", reason ?? "");
    showReading(live ? latest : null);
    if (!live) for (const trace of Object.values(traces)) trace.wipe();
  },
});
