/** The panel of trends at the bedside. */

import { get } from "../lib/api.js";
import { choice, el, setText } from "../lib/dom.js";
import { Cursor } from "./cursor.js";
import { Plot } from "./plot.js";
import { drawCdsa, drawSpectrogram } from "./spectrum.js";
import { drawStates } from "./states.js";
import { EPOCH_SECONDS, Timeline } from "./timeline.js";
import { drawBalance, drawDepth, drawEvents } from "./trend.js";

/** @import { CareEvent, Thresholds } from "../lib/types.js" */

const DETAIL = { points: 960, spectra: true };
const PAUSE_MS = 400;

/**
 * @param {string} id
 * @param {string} ariaLabel
 */
const chart = (id, ariaLabel) => new Plot(el("canvas", { id, role: "img", ariaLabel }));

export class History {
  #plots = {
    trend: chart("trend", "IDOS over time; deep sleep is down"),
    states: chart("states", "Awake, asleep or deep over time"),
    spectrum: chart("spectrum", "The EEG's spectrum over time"),
    balance: chart("balance", "LF/HF over time"),
    axis: chart("time-axis", "Clock times"),
  };
  #title = el("h2");
  #cursor = new Cursor();
  #drawSpectrum = drawSpectrogram;
  /** @type {Timeline | null} */
  #timeline = null;
  /** @type {CareEvent[]} */
  #events = [];
  /** @type {Thresholds} */
  #thresholds = null;
  #eventCount = 0;
  #span = 0;
  #now = 0;
  #loaded = "";
  #busy = false;

  /** @param {HTMLElement} section */
  constructor(section) {
    const spectra = choice("Spectrum shown", ["Spectrogram", "CDSA"], "Spectrogram", (label) => {
      this.#drawSpectrum = label === "CDSA" ? drawCdsa : drawSpectrogram;
      this.#draw();
    });
    const spans = choice("Time shown", ["1 h", "8 h", "24 h", "72 h"], "8 h", (label) => {
      this.#span = 3600 * Number.parseInt(label, 10);
      this.#refresh();
    });
    const canvases = Object.values(this.#plots).map((plot) => plot.canvas);
    const charts = el("div", { id: "charts" }, ...canvases, this.#cursor.element);
    section.append(el("div", { className: "bar" }, this.#title, spectra, spans), charts);
    new ResizeObserver(() => this.#draw()).observe(charts);
  }

  /**
   * Keep up with a recording. Another recording wipes all that was shown.
   * @param {{recording: string | null, start: string | null, events: number, thresholds: Thresholds}} of
   * @param {number} now
   */
  show({ recording, start, events, thresholds }, now) {
    if (!Timeline.shows(this.#timeline, recording, start)) {
      this.#timeline = recording && start ? new Timeline(recording, start, DETAIL) : null;
      [this.#events, this.#loaded] = [[], ""];
      this.#draw();
    }
    this.#now = now - (now % EPOCH_SECONDS);
    [this.#eventCount, this.#thresholds] = [events, thresholds];
    this.#refresh();
  }

  async #refresh() {
    const timeline = this.#timeline;
    const until = this.#now;
    const wanted = JSON.stringify([
      timeline?.recording,
      this.#span,
      until,
      this.#eventCount,
      this.#thresholds,
    ]);
    if (!timeline || this.#busy || wanted === this.#loaded) return;
    this.#busy = true;
    try {
      const stale = this.#events.length !== this.#eventCount;
      const events = stale ? await get(`recordings/${timeline.recording}/events`) : this.#events;
      await timeline.load(this.#span, until);
      if (timeline === this.#timeline) [this.#events, this.#loaded] = [events, wanted];
      this.#draw();
    } catch {
      setText(this.#title, "Sleep depth: not up to date");
    }
    setTimeout(() => {
      this.#busy = false;
      this.#refresh();
    }, PAUSE_MS);
  }

  #draw() {
    const [timeline, { trend, states, spectrum, balance, axis }] = [this.#timeline, this.#plots];
    setText(this.#title, "Sleep depth (IDOS)");
    this.#cursor.follow(timeline, this.#events);
    if (!timeline) {
      for (const plot of Object.values(this.#plots)) plot.clear();
      return;
    }
    drawDepth(trend, timeline, this.#thresholds);
    drawEvents(trend, timeline, this.#events);
    drawStates(states, timeline);
    this.#drawSpectrum(spectrum, timeline);
    drawBalance(balance, timeline);
    timeline.drawAxis(axis);
  }
}
