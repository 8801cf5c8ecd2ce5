/** Drawing a sweeping EEG or ECG trace with its scale bars. */

import { el } from "../lib/dom.js";
import { number, say } from "../lib/text.js";
import { Plot } from "./plot.js";
import { Sweep } from "./sweep.js";

/** @import { Bed, Signal, Waveform } from "../lib/types.js" */

const ERASED_SECONDS = 0.3;
/** Scale bars in µV, half the trace's height. The smallest that fits is used. */
const BARS = { eeg: [100, 200], ecg: [500, 1000, 2000, 5000] };

export class Trace {
  /** @type {Signal | null} */
  #signal = null;
  /** @type {Sweep | null} */
  #sweep = null;
  #speed = 1;
  #bar = 0;

  /**
   * @param {"eeg" | "ecg"} channel
   * @param {[number, number]} margins
   */
  constructor(channel, margins = [3, 4.6]) {
    this.channel = channel;
    const ariaLabel = say("signal.trace", { kind: channel.toUpperCase() });
    this.plot = new Plot(el("canvas", { role: "img", ariaLabel }), margins);
  }

  /** @param {Bed} bed */
  reset(bed) {
    this.#signal = bed[this.channel];
    this.#speed = bed.speed ?? Number.POSITIVE_INFINITY;
    this.wipe();
  }

  wipe() {
    this.#sweep = this.#signal && new Sweep(this.#signal.rate);
    this.#bar = 0;
  }

  /** @param {Waveform} waveform */
  add(waveform) {
    this.#sweep?.add(waveform);
  }

  /** @param {number} seconds Real time since the last frame. */
  draw(seconds) {
    const { plot } = this;
    if (!plot.canvas.clientWidth) {
      this.#sweep?.advance(seconds, this.#speed); // out of sight, it only keeps pace
      return;
    }
    plot.clear();
    const { left, right, height, em } = plot;
    if (left) plot.labelLeft(this.channel.toUpperCase(), height / 2);
    if (!this.#sweep || !this.#signal) {
      plot.text(say("chart.not_recorded"), left, height / 2);
      return;
    }
    const before = Math.floor(this.#sweep.cursor / this.#sweep.rate);
    this.#sweep.advance(seconds, this.#speed);
    if (!this.#bar || Math.floor(this.#sweep.cursor / this.#sweep.rate) !== before) {
      this.#bar = this.#fittingBar(this.#sweep.shown, this.#signal.calibrated);
    }
    this.#drawLine(this.#sweep);

    if (!plot.margins[1]) return;
    if (this.#signal.calibrated) {
      plot.box(right + 0.5 * em, height / 4, 2, height / 2, "muted");
      const size = this.channel === "ecg" ? `${number(this.#bar / 1000)} mV` : `${this.#bar} µV`;
      plot.labelRight(size, height / 2, 1);
    } else {
      plot.labelRight(say("signal.no_unit"), height / 2);
    }
  }

  /**
   * @param {Float32Array} samples
   * @param {boolean} calibrated
   */
  #fittingBar(samples, calibrated) {
    const peak = samples.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
    const bars = BARS[this.channel];
    if (!calibrated) return peak || 1;
    return bars.find((bar) => 1.15 * bar >= peak) ?? Math.max(...bars);
  }

  /** @param {Sweep} sweep */
  #drawLine({ shown, cursor, rate }) {
    const { pen, left, right, height } = this.plot;
    pen.beginPath();
    let down = false;
    shown.forEach((value, i) => {
      if (Number.isNaN(value) || (i >= Math.floor(cursor) && i < cursor + ERASED_SECONDS * rate)) {
        down = false;
        return;
      }
      const x = left + (i / shown.length) * (right - left);
      const y = (height / 2) * (1 - value / this.#bar);
      if (down) pen.lineTo(x, y);
      else pen.moveTo(x, y);
      down = true;
    });
    pen.strokeStyle = this.plot.colour(this.channel);
    pen.lineWidth = 1.1;
    pen.stroke();
  }
}
