/** The scoring screen: one key or tap for each epoch. */

import { EPOCH_SECONDS } from "../charts/timeline.js";
import { notify } from "../components/shell.js";
import { button, el, setText } from "../lib/dom.js";
import { counted, exactClock, weekday } from "../lib/format.js";
import { followKeys, group } from "../review/controls.js";
import { Display } from "../review/display.js";
import { Loader } from "../review/loading.js";
import { makeRoom } from "../review/traces.js";
import { Charts } from "./charts.js";
import { Epochs } from "./epochs.js";
import { STAGES, stageName, stageOfKey } from "./stages.js";

/** @import { Recording } from "../lib/types.js" */
/** @import { Course } from "./course.js" */
/** @import { Sheet } from "./sheet.js" */
/** @import { Stage } from "./stages.js" */

const KEYS = "Keys: ← → look earlier or later; Backspace or Z undo; Delete clear; N next unscored.";

/** @type {(course: Course, start: string) => string} */
function whereabouts({ position, order, shown, offset, stage }, start) {
  const time = Date.parse(start) + 1e3 * EPOCH_SECONDS * shown;
  const away = `${EPOCH_SECONDS * Math.abs(offset)} s ${offset < 0 ? "before" : "after"} it`;
  const what = offset ? away : (stageName(stage) ?? "not scored");
  return `${position + 1} of ${order.length} · ${weekday(time)} ${exactClock(time)} · ${what}`;
}

/**
 * @param {Recording} recording
 * @param {Sheet} sheet
 * @param {Course} course
 * @param {HTMLElement} finish Offered once every epoch is scored.
 */
export function scoringScreen(recording, sheet, course, finish) {
  const display = new Display("scoring", () => update());
  const epochs = new Epochs(recording.id, display);
  const charts = new Charts({ course, sheet, epochs, display }, update);
  const place = el("h2", { id: "place", ariaLive: "polite" });
  const progress = el("p", { id: "saved" });
  const unsaved = el("p", { className: "load-problem poor", role: "alert" });
  const loader = new Loader(
    "The signals are not loaded.",
    () =>
      epochs.load(
        () => course.wanted,
        (epoch, traces) => {
          display.offerFor(traces);
          makeRoom(charts.page.element, traces);
          if (epoch === course.shown) charts.draw();
          else charts.drawStrip();
        },
      ),
    () => `${course.epoch} ${course.shown} ${display.query}`,
  );
  const stageButtons = STAGES.map(({ stage, name, keys }) => {
    const key = keys.charAt(0).toUpperCase();
    const element = button(name, () => score(stage));
    element.append(el("kbd", { className: "keys", ariaHidden: "true" }, key));
    return Object.assign(element, { value: stage, ariaKeyShortcuts: key });
  });

  function showSaving() {
    const state = sheet.failure ? "not saved" : sheet.unsaved ? "saving…" : "all saved";
    setText(progress, `${course.scored} scored, ${state}`);
    const waiting = `Not saved: ${counted(sheet.unsaved, "score")}. ${sheet.failure}`;
    setText(unsaved, sheet.failure && `${waiting} This browser keeps them, and keeps trying.`);
  }

  function update() {
    charts.draw();
    setText(place, whereabouts(course, recording.start));
    for (const each of stageButtons) each.ariaPressed = String(each.value === course.stage);
    finish.hidden = course.scored < course.order.length;
    showSaving();
    loader.run();
  }

  /** Only the epoch that is on the screen is ever scored.
   * @param {Stage | null} stage */
  function score(stage) {
    if (course.offset) {
      course.look(course.epoch);
      notify("Not scored: you were looking at another epoch. This is the one to score.", true);
    } else if (sheet.locked.has(course.epoch)) {
      course.goTo(course.position + 1);
      notify("That epoch keeps the score from your finished sample.");
    } else if (!epochs.traces(course.epoch)) {
      notify("Not scored: this epoch is not drawn yet.", true);
    } else {
      course.score(stage);
      notify("");
    }
    update();
  }

  /** @type {(move: () => unknown) => () => void} */
  const moving = (move) => () => {
    move();
    update();
  };
  const undo = moving(() => course.undo() || notify("There is nothing to undo."));
  const earlier = moving(() => course.look(course.shown - 1));
  const later = moving(() => course.look(course.shown + 1));
  const toUnscored = moving(() => course.toUnscored());
  followKeys((event) => {
    const stage = stageOfKey(event);
    // A key that is held down would score epochs faster than anyone can read them.
    if (stage) return () => event.repeat || score(stage);
    /** @type {Record<string, () => unknown>} */
    const actions = {
      arrowleft: earlier,
      arrowright: later,
      backspace: undo,
      z: undo,
      delete: () => score(null),
      n: toUnscored,
    };
    return actions[event.key.toLowerCase()];
  });
  sheet.changed = showSaving;
  charts.strip.element.append(unsaved);
  charts.page.element.append(loader.problem);
  const moves = group(
    "Move",
    button("Undo", undo),
    button("Earlier", earlier),
    button("Later", later),
    button("Next unscored", toUnscored),
  );
  const element = el(
    "section",
    { id: "scoring", className: "review", ariaLabel: "Scoring" },
    el("div", { className: "bar" }, place, progress),
    charts.strip.element,
    charts.page.element,
    Object.assign(group("Stage", ...stageButtons), { id: "stages" }),
    el("div", { className: "bar" }, moves, finish, display.element),
    charts.progress.element,
    el("p", { className: "note keys" }, KEYS),
  );
  return { element, update };
}
