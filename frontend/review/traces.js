/** A page of signals, one under the other. As on paper, a large wave runs into the next row. */

import { KIND_NAMES } from "./display.js";

/** @import { Plot } from "../charts/plot.js" */
/** @import { PageTrace } from "../lib/types.js" */
/** @import { Display } from "./display.js" */
/** @typedef {{from: number, span: number}} Stretch */

const SHARES = { eeg: 3.5, eog: 2.5, emg: 1.2, ecg: 1.5, other: 1 };
/** A slow wave of deep sleep is over this, from peak to peak. */
const GUIDE_UV = 75;
/** How far a trace may leave its middle, in half rows. */
const REACH = 2.5;
const FITTING_RANGES = [1, 2, 5, 10];
/** Or a quiet, dark room would look restless. @type {Record<string, number>} */
const LEAST_RANGES = { dB: 20, lx: 20 };
const CAPTION_EM = 0.8;
/** As a share of the page's width. Taller waves would not have the shape that scorers know. */
const TALLEST_EEG = 0.14;

/** @param {PageTrace[]} traces */
const sharesOf = (traces) => traces.reduce((sum, { kind }) => sum + SHARES[kind], 0);

/** @param {PageTrace} trace */
const colourOf = ({ kind }) => (kind === "eeg" || kind === "ecg" ? kind : "text");

/**
 * The level that is drawn in a row's middle, and the distance from there to its edge.
 * @param {PageTrace} trace
 * @param {number} range Zero for a round one that holds nearly every sample.
 */
function scaleOf({ samples, unit, high_pass_hz }, range) {
  if (high_pass_hz && range) return { middle: 0, range };
  const present = samples.filter((value) => value !== null);
  const mean = present.reduce((sum, value) => sum + value, 0) / (present.length || 1);
  const middle = high_pass_hz ? 0 : mean;
  const sizes = Float64Array.from(present, (value) => Math.abs(value - middle)).sort();
  const large = sizes[Math.floor(0.998 * sizes.length)] || 1;
  const decade = 10 ** Math.floor(Math.log10(large));
  const fitting = decade * (FITTING_RANGES.find((each) => each * decade >= large) ?? 10);
  return { middle, range: range || Math.max(fitting, LEAST_RANGES[unit] ?? 0) };
}

/**
 * Where samples share a pixel, the line goes through their lowest and highest, so no spike is lost.
 * @param {Plot} plot
 * @param {Stretch} stretch
 * @param {PageTrace} trace
 * @param {Display} display
 * @param {{top: number, height: number}} row
 */
export function drawTrace(plot, { from, span }, trace, display, { top, height }) {
  const { pen, left, right } = plot;
  const { samples, rate, t } = trace;
  const { middle, range } = scaleOf(trace, display.range(trace));
  const gain = (display.isInverted(trace) ? 1 : -1) / range;
  /** @param {number} value */
  const y = (value) =>
    top + (height / 2) * (1 + Math.max(-REACH, Math.min(REACH, gain * (value - middle))));
  const pixelsPerSecond = (right - left) / span;
  const together = Math.max(1, Math.floor(rate / pixelsPerSecond / devicePixelRatio));
  pen.beginPath();
  let isDown = false;
  for (let first = 0; first < samples.length; first += together) {
    let [low, high, isRising] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, false];
    for (const value of samples.slice(first, first + together)) {
      if (value !== null && value < low) [low, isRising] = [value, false];
      if (value !== null && value > high) [high, isRising] = [value, true];
    }
    const x = left + (t - from + first / rate) * pixelsPerSecond;
    if (low <= high && x >= left && x <= right) {
      pen[isDown ? "lineTo" : "moveTo"](x, y(isRising ? low : high));
      if (low < high) pen.lineTo(x, y(isRising ? high : low));
    }
    isDown = low <= high && x >= left;
  }
  pen.strokeStyle = plot.colour(colourOf(trace));
  pen.lineWidth = 1 / Math.ceil(devicePixelRatio / 2);
  pen.stroke();
  return { middle, range };
}

/**
 * @param {PageTrace} trace
 * @param {{middle: number, range: number}} scale
 */
function caption({ label, unit, kind, high_pass_hz, low_pass_hz, notch_hz }, { middle, range }) {
  /** @param {number} value */
  const short = (value) => Number(value.toPrecision(3));
  const filters = [
    high_pass_hz && `HP ${high_pass_hz}`,
    low_pass_hz && `LP ${low_pass_hz}`,
    notch_hz && `notch ${notch_hz}`,
  ].filter(Boolean);
  const size = `${kind === "other" ? `${short(middle)} ` : ""}±${short(range)}`;
  return [
    label,
    unit ? `${size} ${unit.replace("uV", "µV")}` : "no unit",
    filters.length ? `${filters.join(", ")} Hz` : "unfiltered",
  ].join(" · ");
}

/**
 * @param {Plot} plot
 * @param {number} y
 * @param {number} half
 */
function drawGuide(plot, y, half) {
  for (let x = plot.left; x < plot.right - 4; x += 10)
    for (const level of [y - half, y + half]) plot.box(x, level, 4, 1, "caution");
  plot.box(plot.right + 2, y - half, 2, 2 * half, "caution");
  plot.labelRight(`${GUIDE_UV} µV`, y, 0.5);
}

/**
 * @param {Plot} plot
 * @param {Stretch} stretch
 * @param {PageTrace[]} traces
 * @param {Display} display
 * @returns {number} The bottom of the first row.
 */
export function drawTraces(plot, stretch, traces, display) {
  plot.clear();
  const { left, right, em } = plot;
  for (let second = 0; second <= stretch.span; second++)
    plot.box(left + ((right - left) * second) / stretch.span, 0, 1, plot.height);
  const room = plot.height - traces.length * CAPTION_EM * em;
  const tallest = Math.max(TALLEST_EEG * (right - left), 8 * em) / SHARES.eeg;
  const unit = Math.min(room / sharesOf(traces), tallest);
  let bottom = (room - unit * sharesOf(traces)) / 2;
  const rows = traces.map((trace) => {
    const row = { top: bottom + CAPTION_EM * em, height: unit * SHARES[trace.kind] };
    const y = row.top + row.height / 2;
    bottom = row.top + row.height;
    if (trace.kind !== "other") plot.labelLeft(KIND_NAMES[trace.kind], y);
    if (trace.samples.every((value) => value === null)) {
      plot.text("no signal", (left + right) / 2, y, "center");
      return { ...row, text: trace.label };
    }
    const scale = drawTrace(plot, stretch, trace, display, row);
    if (trace.kind === "eeg" && trace.unit === "uV" && scale.range > GUIDE_UV / 2)
      drawGuide(plot, y, (row.height / 2) * (GUIDE_UV / 2 / scale.range));
    return { ...row, text: caption(trace, scale) };
  });
  for (const { top, text } of rows) plot.text(text, left + 3, top - 0.3 * em);
  const all = rows.map(({ text }) => text).join("; ");
  plot.canvas.ariaLabel = `The signals of this page${all && ": "}${all}`;
  return rows[0] ? rows[0].top + rows[0].height : 0;
}

/** Each row keeps a height at which it can be read, however many there are.
 * @param {HTMLElement} holder
 * @param {PageTrace[]} traces */
export function makeRoom(holder, traces) {
  holder.style.setProperty("--shares", String(sharesOf(traces) + 0.7 * traces.length));
}
