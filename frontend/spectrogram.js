/** The EEG's spectrum for each epoch, on the shared time axis. */

import { EPOCH_SECONDS } from "./api.js";

/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

const TOP_HZ = 48;
const BINS = 96;
const [LOW_DB, HIGH_DB] = [-20, 25];

/** Dark blue through teal to sand. Lightness rises all the way, so it also reads without hue. */
const RAMP = Array.from({ length: 256 }, (_, step) => {
  const s = step / 255;
  return [
    12 + 235 * s ** 3.2,
    16 + 215 * s ** 1.35,
    34 + 150 * s + 70 * Math.sin(Math.PI * s) * (1 - s),
    255,
  ];
});

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawSpectrogram(plot, timeline) {
  plot.clear();
  const { pen, height, em } = plot;
  const epochs = timeline.visible;
  const first = epochs[0];
  if (first) {
    const image = new ImageData(epochs.length, BINS);
    epochs.forEach((epoch, column) => {
      epoch.spectrum_db?.forEach((db, bin) => {
        const share = Math.min(1, Math.max(0, (db - LOW_DB) / (HIGH_DB - LOW_DB)));
        const pixel = (BINS - 1 - bin) * epochs.length + column;
        image.data.set(RAMP[Math.round(255 * share)] ?? [], 4 * pixel);
      });
    });
    const sheet = new OffscreenCanvas(epochs.length, BINS);
    sheet.getContext("2d")?.putImageData(image, 0, 0);
    const from = timeline.x(plot, first.t);
    const width = timeline.x(plot, first.t + epochs.length * EPOCH_SECONDS) - from;
    pen.imageSmoothingEnabled = width < epochs.length;
    pen.drawImage(sheet, from, 0, width, height);
  }
  for (const { key, from, to } of timeline.runs(plot, (epoch) => !epoch.spectrum_db)) {
    if (key) plot.hatch(from, to);
  }
  for (const hz of [4, 15, 30, 44]) plot.labelLeft(`${hz} Hz`, height * (1 - (hz - 0.25) / TOP_HZ));

  const [top, bottom] = [0.6 * em, height - 0.6 * em];
  RAMP.forEach(([red, green, blue], step) => {
    pen.fillStyle = `rgb(${red} ${green} ${blue})`;
    pen.fillRect(plot.right + 0.5 * em, bottom - (step / 255) * (bottom - top), 0.4 * em, 1.5);
  });
  plot.labelRight(`${HIGH_DB} dB`, top, 1.2);
  plot.labelRight("µV²/Hz", height / 2, 1.2);
  plot.labelRight(`−${-LOW_DB} dB`, bottom, 1.2);
}
