/** The EEG's spectrum over time, as a spectrogram or as the three-colour CDSA. */

/** @import { Point } from "../lib/types.js" */
/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

const CDSA_LEVELS = [10, 30, 60];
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
 * A column for each point, lowest frequency at the bottom.
 * @param {Plot} plot
 * @param {Timeline} timeline
 * @param {(point: Point) => number[] | null} pick
 * @param {(value: number) => number[] | undefined} paint
 */
function drawColumns(plot, timeline, pick, paint) {
  plot.clear();
  const points = timeline.visiblePoints;
  const bins = points.map(pick).find(Boolean)?.length;
  if (points[0] && bins) {
    const image = new ImageData(points.length, bins);
    points.forEach((point, column) => {
      pick(point)?.forEach((value, bin) => {
        image.data.set(paint(value) ?? [], 4 * ((bins - 1 - bin) * points.length + column));
      });
    });
    const sheet = new OffscreenCanvas(points.length, bins);
    sheet.getContext("2d")?.putImageData(image, 0, 0);
    const from = timeline.x(plot, points[0].t, false);
    const width = timeline.x(plot, points[0].t + points.length * timeline.step, false) - from;
    plot.pen.imageSmoothingEnabled = width < 0.7 * points.length;
    plot.pen.drawImage(sheet, from, 0, width, plot.height);
    plot.pen.clearRect(0, 0, plot.left, plot.height);
    plot.pen.clearRect(plot.right, 0, plot.canvas.clientWidth, plot.height);
  }
  for (const { from, to } of timeline.runs(plot, (point) => !pick(point))) {
    plot.hatch(from, to);
  }
}

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawSpectrogram(plot, timeline) {
  /** @param {number} db */
  const paint = (db) =>
    RAMP[Math.round(255 * Math.min(1, Math.max(0, (db - LOW_DB) / (HIGH_DB - LOW_DB))))];
  drawColumns(plot, timeline, (point) => point.spectrum_db, paint);
  const { pen, height, em } = plot;
  for (const hz of [4, 15, 30, 44]) plot.labelLeft(`${hz} Hz`, height * (1 - (hz - 0.25) / 48));
  const [top, bottom] = [0.5 * em, height - 0.5 * em];
  RAMP.forEach(([red, green, blue], step) => {
    pen.fillStyle = `rgb(${red} ${green} ${blue})`;
    pen.fillRect(plot.right + 0.5 * em, bottom - (step / 255) * (bottom - top), 0.4 * em, 1.5);
  });
  plot.labelRight(`${HIGH_DB} dB`, top, 1.2);
  plot.labelRight("µV²/Hz", height / 2, 1.2);
  plot.labelRight(`−${-LOW_DB} dB`, bottom, 1.2);
}

/**
 * @param {Plot} plot
 * @param {Timeline} timeline
 */
export function drawCdsa(plot, timeline) {
  const colours = CDSA_LEVELS.map((_, index) => {
    const hex = plot.colour(`cdsa-${index + 1}`);
    return [...[1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16)), 255];
  });
  drawColumns(
    plot,
    timeline,
    (point) => point.cdsa,
    (level) => colours[level - 1],
  );
  const { height, em } = plot;
  for (const hz of [4, 12, 20, 27]) plot.labelLeft(`${hz} Hz`, height * (1 - hz / 30));
  CDSA_LEVELS.forEach((percent, index) => {
    const y = height * (0.8 - 0.3 * index);
    plot.box(plot.right + 0.5 * em, y - 0.3 * em, 0.6 * em, 0.6 * em, `cdsa-${index + 1}`);
    plot.labelRight(`> ${percent}%`, y, 1.4);
  });
}
