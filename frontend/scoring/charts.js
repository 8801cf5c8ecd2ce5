/** What a scorer sees: the minutes before, the epoch, and their own scores. Nothing of the monitor's. */

import { Plot } from "../charts/plot.js";
import { EPOCH_SECONDS } from "../charts/timeline.js";
import { el } from "../lib/dom.js";
import { followGestures } from "../review/gestures.js";
import { drawTrace, drawTraces } from "../review/traces.js";
import { EPOCHS_BEFORE } from "./course.js";
import { STAGES } from "./stages.js";

/** @import { Display } from "../review/display.js" */
/** @import { Course } from "./course.js" */
/** @import { Epochs } from "./epochs.js" */
/** @import { Sheet } from "./sheet.js" */

const STRIP_EPOCHS = EPOCHS_BEFORE + 1;
const ZOOMED_SECONDS = 10;

/**
 * A chart under a surface that has its margins (scoring.css).
 * @param {string} id
 * @param {string} ariaLabel
 * @param {HTMLElement} surface
 */
function chart(id, ariaLabel, surface = el("div")) {
  const plot = new Plot(el("canvas", { role: "img", ariaLabel }), [3.2, 3.2]);
  surface.className = "surface";
  return { plot, surface, element: el("div", { id, className: "plots" }, plot.canvas, surface) };
}

export class Charts {
  #slider = el("input", { type: "range", min: "0", ariaLabel: "The epoch to score" });
  strip = chart("before", "The EEG of the three minutes before");
  page = chart("epoch", "The signals of this page");
  progress = chart("progress", "Your scores", this.#slider);
  /** On a small screen, a pinch shows a third of the epoch, from this second of it.
   * @type {number | null} */
  #zoomedAt = null;
  #drawn = -1;
  #parts;

  /**
   * @param {{course: Course, sheet: Sheet, epochs: Epochs, display: Display}} parts
   * @param {() => void} moved
   */
  constructor(parts, moved) {
    const { course } = parts;
    this.#parts = parts;
    this.page.plot.canvas.id = "page-traces";
    this.#slider.max = String(course.order.length - 1);
    this.#slider.oninput = () => {
      course.goTo(this.#slider.valueAsNumber);
      moved();
    };
    followGestures(this.strip.surface, {
      tap: (place) => {
        course.look(course.epoch - EPOCHS_BEFORE + Math.floor(place * STRIP_EPOCHS));
        moved();
      },
    });
    followGestures(this.page.surface, {
      swipe: (way) => {
        const next = (this.#zoomedAt ?? 0) + way * ZOOMED_SECONDS;
        if (this.#zoomedAt === null) course.look(course.shown + way);
        else this.#zoomedAt = Math.max(0, Math.min(EPOCH_SECONDS - ZOOMED_SECONDS, next));
        moved();
      },
      pinch: (spread) => {
        this.#zoomedAt = spread > 1 ? ZOOMED_SECONDS : null;
        moved();
      },
    });
    new ResizeObserver(() => this.draw()).observe(this.page.element);
  }

  draw() {
    this.#drawPage();
    this.drawStrip();
    this.#drawProgress();
  }

  #drawPage() {
    const { course, epochs, display } = this.#parts;
    const [{ plot, element }, traces] = [this.page, epochs.traces(course.shown)];
    if (this.#drawn !== course.shown) [this.#drawn, this.#zoomedAt] = [course.shown, null];
    const [first, span] =
      this.#zoomedAt === null ? [0, EPOCH_SECONDS] : [this.#zoomedAt, ZOOMED_SECONDS];
    drawTraces(plot, { from: EPOCH_SECONDS * course.shown + first, span }, traces ?? [], display);
    const part = span < EPOCH_SECONDS ? `${first}–${first + span} s` : `${span} s`;
    plot.text(part, plot.canvas.clientWidth - 2, plot.height - 0.6 * plot.em, "right");
    element.ariaBusy = String(!traces);
    element.classList.toggle("aside", course.offset !== 0);
  }

  drawStrip() {
    const { course, sheet, epochs, display } = this.#parts;
    const { plot } = this.strip;
    plot.clear();
    const [first, width] = [course.epoch - EPOCHS_BEFORE, (plot.right - plot.left) / STRIP_EPOCHS];
    const stretch = { from: EPOCH_SECONDS * first, span: EPOCH_SECONDS * STRIP_EPOCHS };
    plot.labelLeft("3 min", plot.height / 2);
    for (let epoch = Math.max(0, first); epoch <= course.epoch; epoch++) {
      const [x, trace] = [plot.left + (epoch - first) * width, epochs.traces(epoch)?.[0]];
      plot.box(x, 0, epoch === course.shown ? width : 1, plot.height);
      if (trace) drawTrace(plot, stretch, trace, display, { top: 0, height: plot.height });
      plot.text(sheet.stages.get(epoch) ?? "", x + 3, 0.5 * plot.em, "left", "text");
    }
  }

  #drawProgress() {
    const { course, sheet } = this.#parts;
    const { plot } = this.progress;
    plot.clear();
    const [width, row] = [
      (plot.right - plot.left) / course.order.length,
      plot.height / STAGES.length,
    ];
    plot.box(plot.left + course.position * width, 0, Math.max(2, width), plot.height, "edge");
    STAGES.forEach(({ stage, colour }, line) => {
      plot.labelLeft(stage, (line + 0.5) * row);
      plot.box(plot.left, (line + 0.5) * row, plot.right - plot.left, 1);
      plot.pen.fillStyle = plot.colour(colour);
      course.order.forEach((epoch, at) => {
        if (sheet.stages.get(epoch) === stage)
          plot.pen.fillRect(
            plot.left + at * width,
            (line + 0.1) * row,
            Math.max(1, width),
            0.8 * row,
          );
      });
    });
    this.#slider.valueAsNumber = course.position;
  }
}
