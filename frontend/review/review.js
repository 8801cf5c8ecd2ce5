/** The review screen: one recording, from its whole length down to the samples. */

import { eventInWords, handover } from "../components/handover.js";
import { link, notify } from "../components/shell.js";
import { get, inWords } from "../lib/api.js";
import { button, el, panel, setText, table } from "../lib/dom.js";
import { date, dateAndClock, duration, exactClock } from "../lib/format.js";
import { thisVisit } from "../lib/navigation.js";
import { EVENT_NAMES } from "../lib/words.js";
import { Overview } from "./overview.js";
import { Signals } from "./signals.js";
import { View } from "./view.js";

/** @import { AuditEntry, CareEvent, Mark, Me, RaisedAlarm, Recording } from "../lib/types.js" */

const KEYS =
  "Keys: ← → page, with Shift a second; Page Up, Page Down; + − zoom; N, P events. Drag to pan, scroll to zoom.";
const ROWS_AT_ONCE = 100;

/**
 * @param {CareEvent[]} events
 * @param {RaisedAlarm[]} alarms
 * @returns {Mark[]}
 */
function marksOf(events, alarms) {
  /** @type {Mark[]} */
  const marks = events.map((e) => ({
    t: e.t,
    kind: "event",
    label: EVENT_NAMES[e.kind],
    text: eventInWords(e),
  }));
  for (const { t, text } of alarms)
    marks.push({ t, kind: "alarm", label: text.split(":")[0] ?? "", text: `Alarm: ${text}` });
  return marks.sort((a, b) => a.t - b.t);
}

/**
 * The newest first. A week can have thousands, so they come a hundred at a time.
 * @template Item
 * @param {string[]} headings
 * @param {Item[]} items
 * @param {(item: Item) => (Node | string)[]} cells
 */
function list(headings, items, cells) {
  const holder = el("div");
  /** @param {number} count */
  const show = (count) => {
    const more =
      count < items.length ? [button("Show older", () => show(count + ROWS_AT_ONCE))] : [];
    holder.replaceChildren(table(headings, items.slice(-count).toReversed().map(cells)), ...more);
  };
  show(ROWS_AT_ONCE);
  return holder;
}

/**
 * @param {HTMLElement} content
 * @param {Recording} recording
 * @param {Me} me
 */
export async function showReview(content, recording, me) {
  const path = `recordings/${recording.id}`;
  /** @param {unknown} error */
  const failed = (error) => notify(`Not loaded. ${inWords(error)}`, true);
  const view = new View(recording.duration_s, () => update());
  const [overview, signals] = [
    new Overview(recording, view, failed),
    new Signals(recording, view, failed),
  ];
  const pages = [10, 30].map((seconds) => button(`${seconds} s`, () => view.usePage(seconds)));
  function update() {
    for (const each of pages)
      each.ariaPressed = String(each.textContent === `${view.pageSeconds} s`);
    return Promise.all([signals.update(), overview.update()]);
  }

  const marksProblem = el("p", { className: "poor", role: "alert" });
  const marksPanel = el("section", { hidden: true });
  /** @type {Promise<boolean> | null} */
  let marksLoaded = null;
  /** Whether the marks are known. After a failure, the next call tries again. */
  function loadMarks() {
    marksLoaded ??= Promise.all([get(`${path}/events`), get(`${path}/alarms`)]).then(
      ([events, alarms]) => {
        showMarks(marksOf(events, alarms));
        return true;
      },
      (error) => {
        marksLoaded = null;
        setText(marksProblem, `Events and alarms are not loaded. ${inWords(error)}`);
        return false;
      },
    );
    return marksLoaded;
  }

  /** @param {Mark[]} marks */
  function showMarks(marks) {
    overview.marks = signals.marks = marks;
    marksProblem.remove();
    marksPanel.hidden = !marks.length;
    marksPanel.append(
      el("h2", {}, "Events and alarms"),
      list(["When", "What"], marks, (mark) => [when(mark.t), mark.text]),
    );
    update();
  }

  /** @param {1 | -1} way */
  async function toMark(way) {
    if (!(await loadMarks())) return notify(marksProblem.textContent ?? "", true);
    const marks = way > 0 ? overview.marks : overview.marks.toReversed();
    const next = marks.find(({ t }) => way * (Math.min(t, view.seconds - 1) - view.t) > 0);
    if (next) view.select(next.t);
    else notify(`There is no ${way > 0 ? "later" : "earlier"} event or alarm.`);
  }
  /** @type {Record<string, (shift: boolean) => void>} */
  const keys = {
    ArrowLeft: (shift) => view.select(view.t - (shift ? 1 : view.pageSeconds)),
    ArrowRight: (shift) => view.select(view.t + (shift ? 1 : view.pageSeconds)),
    PageUp: () => view.select(view.t - view.span / 10),
    PageDown: () => view.select(view.t + view.span / 10),
    Home: () => view.select(0),
    End: () => view.select(view.seconds),
    "+": () => view.zoom(1 / 3),
    "=": () => view.zoom(1 / 3),
    "-": () => view.zoom(3),
    n: () => toMark(1),
    p: () => toMark(-1),
  };
  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    const action = keys[event.key] ?? keys[event.key.toLowerCase()];
    // Those that also scroll the page act only on the charts.
    const scrolls =
      /^(Page|Home|End)/.test(event.key) && !overview.element.contains(document.activeElement);
    if (!action || scrolls || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event.shiftKey);
  };
  addEventListener("keydown", pressed, { signal: thisVisit() });

  /** @type {(ariaLabel: string, ...buttons: HTMLElement[]) => HTMLElement} */
  const group = (ariaLabel, ...buttons) =>
    el("fieldset", { ariaLabel, className: "repeatable" }, ...buttons);
  const about = `${duration(recording.duration_s)} from ${dateAndClock(recording.start)}`;
  const trends = el(
    "div",
    { className: "bar" },
    el("h2", {}, `Sleep depth (IDOS), ${about}`),
    group(
      "Events",
      button("Previous event", () => toMark(-1)),
      button("Next event", () => toMark(1)),
    ),
    group(
      "Zoom",
      button("Zoom in", () => view.zoom(1 / 3)),
      button("Zoom out", () => view.zoom(3)),
      button("All", () => view.zoom(Number.POSITIVE_INFINITY)),
    ),
  );
  const paging = el(
    "div",
    { className: "bar" },
    signals.moment,
    group(
      "Page",
      button("Earlier", () => view.select(view.t - view.pageSeconds)),
      button("Later", () => view.select(view.t + view.pageSeconds)),
      ...pages,
    ),
  );
  const downloads = Object.entries({ edf: "EDF+", bdf: "BDF+", csv: "CSV" }).map(
    ([format, label]) =>
      Object.assign(link(`/api/v1/${path}/export?format=${format}`, `Download ${label}`), {
        download: "",
      }),
  );
  const model = el("p", { className: "note" }, recording.model ? `Model ${recording.model}` : "");
  content.append(
    marksProblem,
    el("section", { className: "review", ariaLabel: "Trends" }, trends, overview.element),
    el(
      "section",
      { className: "review", ariaLabel: "Raw signal" },
      paging,
      signals.element,
      el("div", { className: "bar" }, signals.caption, el("p", { className: "note keys" }, KEYS)),
    ),
    el("div", { className: "bar" }, model, ...downloads),
    marksPanel,
  );
  await update();
  await loadMarks();

  /** @param {number} t */
  function when(t) {
    const time = Date.parse(recording.start) + 1e3 * t;
    const go = button(`${date(time)}, ${exactClock(time)}`, () => {
      view.select(t);
      overview.element.scrollIntoView({ block: "center" });
    });
    return Object.assign(go, { className: "when" });
  }
  content.append(panel("Last night", ...(await handover(recording.id))));
  /** @type {AuditEntry[]} */
  const audit = me.role === "researcher" ? [] : await get(`${path}/audit`);
  /** @param {AuditEntry} entry */
  const cells = (entry) => [
    when(entry.t),
    entry.user,
    entry.action.replaceAll("_", " "),
    entry.detail ?? "",
  ];
  if (audit.length)
    content.append(panel("Audit log", list(["When", "Who", "What", "Detail"], audit, cells)));
}
