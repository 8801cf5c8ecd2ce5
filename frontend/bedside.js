/** The bedside page: joins the link to the read-out, the trends and the traces. */

import { getEpochs } from "./api.js";
import { byId, choice, setText } from "./dom.js";
import { showHeading } from "./heading.js";
import { follow } from "./link.js";
import { Plot } from "./plot.js";
import { showReading } from "./readout.js";
import { drawSpectrogram } from "./spectrogram.js";
import { KEPT_SECONDS, Timeline } from "./timeline.js";
import { Trace } from "./trace.js";
import { drawTrend } from "./trend.js";

/** @import { Reading } from "./api.js" */

const FRAME_MS = 30;
const TRENDS_MS = 400;

const timeline = new Timeline();
const traces = { eeg: new Trace("eeg"), ecg: new Trace("ecg") };
const trend = new Plot("trend");
const spectrogram = new Plot("spectrogram");
const axis = new Plot("time-axis");

let recording = "";
/** @type {Reading | null} */
let latest = null;
let live = false;
let trendsChanged = true;
let [lastFrame, lastTrends] = [0, 0];

function drawTrends() {
  trendsChanged = false;
  drawTrend(trend, timeline);
  drawSpectrogram(spectrogram, timeline);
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
new ResizeObserver(drawTrends).observe(byId("history"));
requestAnimationFrame(frame);

follow(new URLSearchParams(location.search).get("bed"), {
  async opened(bed, all) {
    showHeading(bed, all);
    if (bed.recording !== recording) timeline.reset(Date.parse(bed.start));
    recording = bed.recording;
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
