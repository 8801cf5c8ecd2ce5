/** The panel of trends at the bedside: the night as one strip, or every trend over a chosen span. */

import { get } from "../lib/api.js";
import { choice, el, toggle } from "../lib/dom.js";
import { say } from "../lib/text.js";
import { Cursor } from "./cursor.js";
import { Plot } from "./plot.js";
import { drawCdsa, drawSpectrogram } from "./spectrum.js";
import { drawStates } from "./states.js";
import { EPOCH_SECONDS, Timeline } from "./timeline.js";
import { drawBalance, drawDepth, drawEvents, drawNight } from "./trend.js";

/** @import { Bed, CareEvent } from "../lib/types.js" */

const POINTS = 960;
const PAUSE_MS = 400;
const HOUR = 3600;

/**
 * @param {string} id
 * @param {string} ariaLabel
 */
const chart = (id, ariaLabel, className = "") =>
  new Plot(el("canvas", { id, role: "img", ariaLabel, className }));

/** The whole of this night or, by day, from the last one up to now.
 * @param {Bed} bed
 * @param {number} now */
function nightSoFar({ night_t }, now) {
  const [dusk, dawn] = night_t ?? [now - 8 * HOUR, now];
  const until = Math.max(now, Math.round(dawn));
  const hours = Math.ceil((until - Math.max(0, dusk)) / HOUR);
  return { until, span: HOUR * Math.min(24, Math.max(2, hours)) };
}

export class History {
  #plots = {
    trend: chart("trend", say("chart.trend")),
    states: chart("states", say("chart.states")),
    spectrum: chart("spectrum", say("chart.spectrum"), "in-full"),
    balance: chart("balance", say("chart.balance"), "in-full"),
    axis: chart("time-axis", say("chart.times")),
  };
  #stale = el("p", { className: "poor", hidden: true }, say("chart.stale"));
  #cursor = new Cursor();
  #drawSpectrum = drawSpectrogram;
  /** @type {Timeline | null} */
  #timeline = null;
  /** @type {Bed | null} */
  #bed = null;
  /** @type {CareEvent[]} */
  #events = [];
  #isFull = false;
  #span = 0;
  #loaded = { trend: "", events: "" };
  #busy = false;

  /**
   * @param {HTMLElement} section
   * @param {HTMLElement} choices Where its buttons go.
   */
  constructor(section, choices) {
    const spectra = toggle("CDSA", (on) => {
      this.#drawSpectrum = on ? drawCdsa : drawSpectrogram;
      this.#draw();
    });
    const lengths = [1, 8, 24, 72].map((hours) => say("time.hours", { hours }));
    const spans = choice(
      say("chart.which_span"),
      lengths,
      say("time.hours", { hours: 8 }),
      (label) => {
        this.#span = HOUR * Number.parseInt(label, 10);
        this.#refresh();
      },
    );
    const canvases = Object.values(this.#plots).map((plot) => plot.canvas);
    const charts = el("div", { id: "charts" }, ...canvases, this.#cursor.element, this.#stale);
    choices.append(spectra, spans);
    section.append(charts);
    new ResizeObserver(() => this.#draw()).observe(charts);
  }

  /**
   * Keep up with a bed's recording. Another recording, or none, wipes all that was shown.
   * @param {Bed | null} bed
   * @param {boolean} isFull
   */
  show(bed, isFull) {
    const { recording = null, start = null } = bed ?? {};
    const isNew = isFull !== this.#isFull || !Timeline.shows(this.#timeline, recording, start);
    [this.#bed, this.#isFull] = [bed, isFull];
    if (isNew) {
      const detail = { points: POINTS, spectra: isFull };
      this.#timeline = recording && start ? new Timeline(recording, start, detail) : null;
      [this.#events, this.#loaded] = [[], { trend: "", events: "" }];
      this.#draw();
    }
    this.#refresh();
  }

  async #refresh() {
    const [timeline, bed] = [this.#timeline, this.#bed];
    if (!timeline || !bed || this.#busy) return;
    const now = bed.seq - (bed.seq % EPOCH_SECONDS);
    const { span, until } = this.#isFull ? { span: this.#span, until: now } : nightSoFar(bed, now);
    const wanted = {
      trend: JSON.stringify([span, now, bed.thresholds]),
      events: JSON.stringify([bed.events, bed.edits]),
    };
    const areEventsOld = wanted.events !== this.#loaded.events;
    if (wanted.trend === this.#loaded.trend && !areEventsOld) return;
    this.#busy = true;
    try {
      const events = areEventsOld
        ? await get(`recordings/${timeline.recording}/events`)
        : this.#events;
      await timeline.load(span, until);
      if (timeline === this.#timeline) [this.#events, this.#loaded] = [events, wanted];
      this.#stale.hidden = true;
      this.#draw();
    } catch {
      this.#stale.hidden = false;
    }
    setTimeout(() => {
      this.#busy = false;
      this.#refresh();
    }, PAUSE_MS);
  }

  #draw() {
    const [timeline, { trend, states, spectrum, balance, axis }] = [this.#timeline, this.#plots];
    for (const plot of Object.values(this.#plots)) {
      plot.margins = [4.6, this.#isFull ? 5.2 : 1.2];
      plot.clear();
    }
    this.#cursor.follow(timeline, this.#events);
    if (!timeline || !trend.height) return;
    if (this.#isFull) {
      drawDepth(trend, timeline, this.#bed?.thresholds ?? null);
      this.#drawSpectrum(spectrum, timeline);
      drawBalance(balance, timeline);
    } else drawNight(trend, timeline);
    drawEvents(trend, timeline, this.#events);
    drawStates(states, timeline);
    timeline.drawAxis(axis);
  }
}
