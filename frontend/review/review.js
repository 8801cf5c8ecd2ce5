/** The review screen: one recording, from its whole length down to the samples. */

import { link, notify } from "../components/shell.js";
import { get } from "../lib/api.js";
import { button, el, panel, setText } from "../lib/dom.js";
import { date, dateAndClock, duration, exactClock } from "../lib/format.js";
import { go, thisVisit } from "../lib/navigation.js";
import { holdWhatMoves } from "../lib/taps.js";
import { controlsOf, KEYS } from "./controls.js";
import { Loader } from "./loading.js";
import { Log } from "./logs.js";
import { marksOf } from "./marks.js";
import { Overview } from "./overview.js";
import { Periods } from "./periods.js";
import { Signals } from "./signals.js";
import { View } from "./view.js";

/** @import { AuditEntry, Me, PeriodSummary, Recording, ScorerProgress } from "../lib/types.js" */
/** @import { Mark } from "./marks.js" */

const REFRESH_MS = 10_000;
/** Totals and lists cost the server more than the charts do. */
const REFRESHES_FOR_LISTS = 6;
const BLINDED =
  "For a trial, you are not shown this patient's sleep, EEG, report or downloads. " +
  "Recording and the safety alarms go on as usual. A researcher's account sees everything.";

/** @type {(recording: Recording, me: Me) => boolean} */
export const isBlindedTo = (recording, me) => recording.blinded && !me.may.includes("see_blinded");

/** @type {(recording: Recording, t: number) => string} */
function timeAt({ start }, t) {
  const time = Date.parse(start) + 1e3 * t;
  return `${date(time)}, ${exactClock(time)}`;
}

/** A refusal is shown as a page, which must not replace this one and its alarms.
 * @type {(href: string, label: string) => HTMLElement} */
const download = (href, label) =>
  Object.assign(link(`/api/v1/${href}`, label), { target: "_blank" });

/**
 * The tables under the charts. A blinded nurse gets them too, with what the server leaves in them.
 * @param {Recording} recording
 * @param {Me} me
 * @param {(t: number) => Node | string} when
 * @param {() => string} edition They are loaded again when this has changed.
 * @param {(marks: Mark[]) => void} [gotMarks]
 */
function listsOf({ id }, me, when, edition, gotMarks) {
  /** @type {Log<Mark>} */
  const marks = new Log("Events and alarms", ["When", "What"], ({ t, text }) => [when(t), text]);
  /** @type {Log<AuditEntry>} */
  const audit = new Log("Audit log", ["When", "Who", "What", "Detail"], (entry) => [
    when(entry.t),
    entry.user,
    entry.action.replaceAll("_", " "),
    entry.detail ?? "",
  ]);
  /** @param {string} what */
  const stored = (what) => get(`recordings/${id}/${what}`);
  async function loadMarks() {
    const parts = await Promise.all([stored("events"), stored("alarms"), stored("values")]);
    const all = marksOf(...parts);
    gotMarks?.(all);
    marks.show(all);
  }
  const loadAudit = async () => me.may.includes("read_notes") && audit.show(await stored("audit"));
  const loaders = {
    marks: new Loader("Events and alarms are not loaded.", loadMarks, edition),
    audit: new Loader("The audit log is not loaded.", loadAudit, edition),
  };
  return { loaders, elements: [marks.element, loaders.audit.problem, audit.element] };
}

/**
 * @param {HTMLElement} content
 * @param {Recording} recording
 * @param {Me} me
 * @param {() => string} edition
 * @returns {(now: Recording) => Promise<unknown>} Brings it up to date.
 */
function showBlinded(content, recording, me, edition) {
  const { loaders, elements } = listsOf(recording, me, (t) => timeAt(recording, t), edition);
  const notice = panel("This recording is blinded", el("p", {}, BLINDED));
  content.append(notice, loaders.marks.problem, ...elements);
  return () => Promise.all([loaders.marks.run(), loaders.audit.run()]);
}

/** @type {typeof showBlinded} */
function showInFull(content, recording, me, edition) {
  const path = `recordings/${recording.id}`;
  const view = new View(recording.duration_s, () => update());
  const [overview, signals] = [new Overview(recording, view), new Signals(recording, view)];
  const controls = controlsOf(view, overview.element, toMark);
  const toCharts = () => overview.element.scrollIntoView({ block: "start" });
  const periods = new Periods(recording.id, showOnCharts);
  const { loaders, elements } = listsOf(recording, me, when, edition, (marks) => {
    signals.marks = marks;
    holdWhatMoves(() => overview.showMarks(marks));
    signals.draw();
  });
  const scores = el("span", { className: "bar" });
  const totals = new Loader("The totals are not loaded.", () => periods.load(), edition);
  const scorers = new Loader("The list of scorers is not loaded.", loadScorers);
  const title = el("h2");

  function update() {
    const about = `${duration(view.seconds)} from ${dateAndClock(recording.start)}`;
    setText(title, `Sleep depth (IDOS), ${about}`);
    for (const each of downloads) each.hidden = view.seconds <= 1; // there is no signal yet
    controls.update();
    return Promise.all([signals.update(), overview.update()]);
  }

  /** @param {1 | -1} way */
  async function toMark(way) {
    if (!(await loaders.marks.run())) return notify("Events and alarms are not loaded.", true);
    const marks = way > 0 ? overview.marks : overview.marks.toReversed();
    const next = marks.find(
      ({ t }) => t >= 0 && way * (Math.min(t, view.seconds - 1) - view.t) > 0,
    );
    if (next) view.select(next.t);
    else notify(`There is no ${way > 0 ? "later" : "earlier"} event or alarm.`);
  }

  /** @param {number} t */
  function when(t) {
    if (t < 0) return timeAt(recording, t);
    const show = () => {
      view.select(t);
      toCharts();
    };
    return Object.assign(button(timeAt(recording, t), show), { className: "when" });
  }

  /** @param {PeriodSummary} period */
  function showOnCharts({ begin, end }) {
    /** @param {string} time */
    const second = (time) => Math.max(0, (Date.parse(time) - Date.parse(recording.start)) / 1e3);
    if (!second(end)) return null; // it lies in an earlier recording of the stay
    return () => {
      view.select(second(begin));
      view.show(second(begin), Math.min(view.seconds, second(end)) - second(begin));
      toCharts();
    };
  }

  async function loadScorers() {
    /** @type {ScorerProgress[]} */
    const all = await get(`${path}/scorers`);
    const links = all.map(({ scorer, scored }) =>
      download(
        `${path}/scores/export?${new URLSearchParams({ scorer })}`,
        `Download scores by ${scorer} (${scored})`,
      ),
    );
    scores.replaceChildren(...links);
  }

  const downloads = Object.entries({ edf: "EDF+", bdf: "BDF+", csv: "CSV" }).map(
    ([format, label]) => download(`${path}/export?format=${format}`, `Download ${label}`),
  );
  const model = el("p", { className: "note" }, recording.model ? `Model ${recording.model}` : "");
  /** @param {...Node} parts */
  const bar = (...parts) => el("div", { className: "bar" }, ...parts);
  loaders.marks.problem.style.top = "0"; // where the alarms would be drawn
  overview.element.append(loaders.marks.problem);
  content.append(
    el(
      "section",
      { className: "review", ariaLabel: "Trends" },
      bar(title, controls.events, controls.zoom),
      overview.element,
    ),
    el(
      "section",
      { id: "moment", className: "review", ariaLabel: "Signals" },
      bar(signals.headline, controls.paging),
      signals.element,
      bar(signals.details),
      bar(signals.display.element, el("p", { className: "note keys" }, KEYS)),
    ),
    totals.problem,
    periods.element,
    scorers.problem,
    bar(model, scores, ...downloads),
    ...elements,
  );
  return async (now) => {
    view.grow(now.duration_s);
    await update();
    for (const loader of [loaders.marks, totals, scorers, loaders.audit]) await loader.run();
  };
}

/**
 * It follows a recording that is still running, and a change of blinding.
 * @param {HTMLElement} content
 * @param {Recording} recording
 * @param {Me} me
 */
export async function showReview(content, recording, me) {
  let [now, refreshes] = [recording, 0];
  const edition = () => (now.ended ? "ended" : String(Math.floor(refreshes / REFRESHES_FOR_LISTS)));
  const show = isBlindedTo(recording, me) ? showBlinded : showInFull;
  const update = show(content, recording, me, edition);
  async function refresh() {
    now = await get(`recordings/${recording.id}`);
    if (isBlindedTo(now, me) !== isBlindedTo(recording, me) || now.start !== recording.start)
      go(location.href, "replace");
    else await update(now);
  }
  const following = new Loader("The recording may have grown.", refresh, () => String(refreshes));
  content.append(following.problem);
  following.problem.classList.add("floating");
  const timer = setInterval(() => {
    if (document.hidden) return;
    refreshes++;
    following.run();
  }, REFRESH_MS);
  thisVisit().addEventListener("abort", () => clearInterval(timer));
  await update(recording);
}
